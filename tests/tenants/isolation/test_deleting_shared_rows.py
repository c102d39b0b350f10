"""A user, or any other shared row, is deleted while tenants' rows refer to it."""

from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.contrib import admin
from django.contrib.auth import get_user_model
from django.contrib.auth.admin import UserAdmin
from django.contrib.contenttypes.fields import GenericForeignKey, GenericRelation
from django.contrib.contenttypes.models import ContentType
from django.db import IntegrityError, connection, models, transaction
from django.db.models.signals import post_delete, pre_delete
from django.urls import include, path

from identities.models import Identity
from tenants.errors import Conflict
from tenants.isolation import (
    NoTenantScope,
    TenantForeignKey,
    TenantModel,
    current_scope,
    current_tenant_uuid,
    subtree_scope,
    tenant_scope,
    unscoped,
)
from tests.effects import nothing_changes
from tests.testapp.models import Contract, Country, Office

User = get_user_model()
everything = unscoped(reason="looking at every tenant")

office = admin.AdminSite(name="office")
office.register(User, UserAdmin)
urlpatterns = [path("office/", office.urls), path("", include("config.urls"))]
pytestmark = pytest.mark.urls(__name__)

SCOPES = {
    "none": lambda cast: nullcontext(),
    "one tenant": lambda cast: tenant_scope(cast.acme.tenant),
    "an uninvolved tenant": lambda cast: tenant_scope(cast.globex.tenant),
    "a subtree": lambda cast: subtree_scope(cast.reseller.tenant),
    "unscoped": lambda cast: everything,
}


def define_models():
    def to_user(on_delete, **options):
        return models.ForeignKey(User, on_delete, null=True, related_name="+", **options)

    def stand_in():
        """Differs by tenant, as a project's own default may."""
        return User.objects.get_or_create(username=str(current_tenant_uuid()))[0].pk

    class Desk(models.Model):
        user = models.ForeignKey(User, models.CASCADE)
        stickers = GenericRelation("testapp.Sticker")

        class Meta:
            app_label = "testapp"

        def __str__(self):
            return "desk"

    class Note(TenantModel):
        text = models.CharField(max_length=50, default="")
        author = to_user(models.CASCADE)
        editor = to_user(models.SET_NULL)
        heir = to_user(models.SET_DEFAULT, default=stand_in)
        signer = to_user(models.PROTECT)
        witness = to_user(models.RESTRICT)
        desk = models.ForeignKey(Desk, models.CASCADE, null=True)
        seat = TenantForeignKey(Identity, models.PROTECT, null=True, related_name="+")
        readers = models.ManyToManyField(User, related_name="+")

        class Meta:
            app_label = "testapp"

        def __str__(self):
            return self.text

    class Remark(TenantModel):
        note = TenantForeignKey(Note, models.CASCADE)

        class Meta:
            app_label = "testapp"

    class Pin(models.Model):
        note = models.ForeignKey(Note, models.PROTECT)
        spans_tenants = True

        class Meta:
            app_label = "testapp"

        def __str__(self):
            return "pin"

    class Sticker(TenantModel):
        content_type = models.ForeignKey(ContentType, models.DO_NOTHING)
        object_id = models.BigIntegerField()
        on = GenericForeignKey()

        class Meta:
            app_label = "testapp"

    return {model.__name__: model for model in (Desk, Note, Remark, Pin, Sticker)}


@pytest.fixture
def project(cast):
    """Models that refer to users. They last for one test, as do their tables."""
    registered = apps.all_models["testapp"]
    before = set(registered)
    defined = define_models()
    try:
        connection.check_constraints()
        with connection.schema_editor() as editor:
            for model in defined.values():
                editor.create_model(model)
        connection.check_constraints()
        yield SimpleNamespace(**defined)
    finally:
        for name in set(registered) - before:
            del registered[name]
        del User.desk_set, ContentType.sticker_set
        apps.clear_cache()
        ContentType.objects.clear_cache()


def note(project, org, text="", **fields):
    with tenant_scope(org.tenant):
        return project.Note.objects.create(text=text, **{"heir": None, **fields})


@pytest.fixture
def staff(client, db):
    client.force_login(User.objects.create_superuser("staff"))
    return client


@pytest.mark.parametrize("scope", SCOPES)
@pytest.mark.parametrize("whole_queryset", [False, True])
def test_on_delete_applies_in_every_tenant(cast, project, scope, whole_queryset):
    user, other = cast.acme.member.user, cast.stranger.user
    desk = project.Desk.objects.create(user=user)
    for org in (cast.acme, cast.decoy):
        written = note(project, org, author=user, witness=user)
        note(project, org, desk=desk)
        kept = note(project, org, author=other, editor=user, heir=user)
        with tenant_scope(org.tenant):
            project.Remark.objects.create(note=written)
            project.Sticker.objects.create(on=desk)
            kept.readers.add(user, other)

    with SCOPES[scope](cast):
        total, counts = (User.objects.filter(pk=user.pk) if whole_queryset else user).delete()

    connection.check_constraints()
    assert total == sum(counts.values())
    wanted = {"Desk": 1, "Note": 4, "Remark": 2, "Sticker": 2, "Note_readers": 2}
    assert {name: counts[f"testapp.{name}"] for name in wanted} == wanted
    with everything:
        left = list(project.Note.objects.all())
        assert [(n.author, n.editor, [*n.readers.all()]) for n in left] == [
            (other, None, [other])
        ] * 2
        for each in left:
            assert each.heir.username == str(None if scope == "unscoped" else each.tenant_id)


@pytest.mark.parametrize("scope", ["none", "one tenant"])
@pytest.mark.parametrize(
    ("field", "error"), [("signer", models.ProtectedError), ("witness", models.RestrictedError)]
)
def test_another_tenants_row_refuses_without_being_shown(cast, project, scope, field, error):
    user = cast.acme.member.user
    note(project, cast.acme, author=user)
    note(project, cast.decoy, "decoy's secret", **{field: user})
    with nothing_changes(), SCOPES[scope](cast), pytest.raises(error) as refusal:
        user.delete()
    assert f"Note.{field}" in refusal.value.args[0]
    assert [str(each) for each in refusal.value.args[1]] == ["1 tenant-owned row"]


@pytest.mark.parametrize("scope", SCOPES)
def test_a_row_that_protects_an_identity_is_shown_only_in_its_tenant(cast, project, scope):
    note(project, cast.acme, "Acme's own", seat=cast.acme.member.identity)
    with nothing_changes(), SCOPES[scope](cast):
        with pytest.raises(models.ProtectedError) as refusal, transaction.atomic():
            cast.acme.member.user.delete()
        shown = [str(each) for each in refusal.value.protected_objects]
    assert shown == ["Acme's own" if scope in ("one tenant", "unscoped") else "1 tenant-owned row"]


@pytest.mark.parametrize(
    ("scope", "name"),
    [("none", "Globex"), ("one tenant", "Another tenant"), ("unscoped", "Globex")],
)
def test_a_last_administrators_tenant_is_not_named_to_another_tenant(cast, scope, name):
    with (
        nothing_changes(),
        SCOPES[scope](cast),
        pytest.raises(Conflict, match=f"^{name} would have no administrator"),
        transaction.atomic(),
    ):
        cast.globex.admin.user.delete()


@pytest.mark.parametrize("scope", SCOPES)
def test_no_tenant_takes_anothers_rows_with_a_shared_row_that_is_no_user(cast, project, scope):
    desk = project.Desk.objects.create(user=cast.stranger.user)
    for org in (cast.acme, cast.decoy):
        note(project, org, desk=desk)
    allowed = scope in ("none", "unscoped")
    with nullcontext() if allowed else pytest.raises(IntegrityError), transaction.atomic():
        with SCOPES[scope](cast):
            desk.delete()
        connection.check_constraints()  # as the commit would
    with everything:
        assert project.Note.objects.count() == (0 if allowed else 2)


def test_a_tenant_deletes_a_shared_row_that_only_its_own_rows_use(cast, project):
    desk = project.Desk.objects.create(user=cast.stranger.user)
    note(project, cast.acme, desk=desk)
    with tenant_scope(cast.acme.tenant):
        assert desk.delete() == (2, {"testapp.Desk": 1, "testapp.Note": 1})
    connection.check_constraints()


def test_a_handler_runs_in_its_rows_scope_and_the_users_in_the_callers(cast, project):
    user, seen = cast.stranger.user, []
    for org in (cast.acme, cast.decoy):
        note(project, org, author=user)

    def record(signal, instance, **kwargs):
        seen.append((signal is pre_delete, current_scope(), getattr(instance, "author", None)))

    listened = [(pre_delete, User), (post_delete, project.Note), (post_delete, User)]
    for signal, model in listened:
        signal.connect(record, model)
    try:
        User.objects.get(pk=user.pk).delete()
    finally:
        for signal, model in listened:
            signal.disconnect(record, model)
    tenants = sorted([cast.acme.pk, cast.decoy.pk])
    notes = [(False, tenant_scope(uuid), user) for uuid in tenants]
    assert seen == [(True, None, None), *notes, (False, None, None)]


def test_the_stock_admin_deletes_a_user_who_owns_no_row(cast, project, staff):
    address = f"/office/auth/user/{cast.acme.member.user.pk}/delete/"
    assert "Are you sure" in staff.get(address).text
    assert staff.post(address, {"post": "yes"}).status_code == 302
    assert not User.objects.filter(pk=cast.acme.member.user.pk).exists()


def test_the_stock_admins_bulk_action_counts_rows_and_shows_none(cast, project, staff):
    users = [cast.acme.member.user, cast.globex.member.user]
    for org, user in zip((cast.acme, cast.decoy), users, strict=True):
        note(project, org, "decoy's secret", author=user)
    with tenant_scope(cast.decoy.tenant):
        project.Sticker.objects.create(on=project.Desk.objects.create(user=users[0]))
    chosen = {"action": "delete_selected", "_selected_action": [user.pk for user in users]}
    shown = staff.post("/office/auth/user/", chosen).text
    for line in ("Notes: 2", "Note: 2 tenant-owned rows", "Sticker: 1 tenant-owned row"):
        assert line in shown
    assert "decoy" not in shown.lower()
    assert staff.post("/office/auth/user/", {**chosen, "post": "yes"}).status_code == 302
    connection.check_constraints()
    with everything:
        assert not project.Note.objects.exists()


@pytest.mark.parametrize(
    "obstacle", ["the user", "their identity", "their note", "the last administrator"]
)
def test_the_stock_admin_says_what_stands_in_the_way(cast, project, staff, obstacle):
    caller, reason = cast.decoy.member, "Note: 1 tenant-owned row"
    if obstacle == "the user":
        note(project, cast.decoy, "a secret", signer=caller.user)
    elif obstacle == "their identity":
        note(project, cast.decoy, "a secret", seat=caller.identity)
    elif obstacle == "their note":
        project.Pin.objects.create(note=note(project, cast.decoy, "a secret", author=caller.user))
        reason = "Pin: 1 tenant-owned row"
    else:
        caller, reason = cast.globex.admin, "Globex would have no administrator"
    with nothing_changes():
        shown = staff.post(f"/office/auth/user/{caller.user.pk}/delete/", {"post": "yes"}).text
    assert "Cannot delete user" in shown
    assert reason in shown
    assert "a secret" not in shown


def test_in_a_tenants_scope_the_page_shows_that_tenants_rows_alone(cast, project, rf):
    request = rf.get("/")
    request.user = User(is_superuser=True)
    user = cast.decoy.admin.user
    note(project, cast.acme, "Acme's own", author=user)
    note(project, cast.decoy, "decoy's secret", author=user)
    with tenant_scope(cast.acme.tenant):
        listed, _counts, _needed, refusals = admin.utils.get_deleted_objects(
            [user], request, office
        )
    assert "Acme's own" in str(listed)
    assert "secret" not in str(listed)
    assert refusals == ["Tenant: Another tenant would have no administrator."]


def test_the_stock_admin_changes_an_address_and_deactivates(cast, staff):
    member = cast.acme.member
    form = {"username": "pat", "email": "pat@example.test"}
    form |= {"date_joined_0": "2020-01-01", "date_joined_1": "00:00"}
    assert staff.post(f"/office/auth/user/{member.user.pk}/change/", form).status_code == 302
    listed = cast.acme.admin.api.read(cast.acme.url(f"/identities/{member.identity.pk}"))
    assert (listed["email"], listed["deactivated"]) == ("pat@example.test", True)


def test_a_filter_on_users_reads_the_callers_scope(cast):
    people = User.objects.filter(tenantry_account__identities=cast.acme.member.identity)
    with tenant_scope(cast.globex.tenant):
        assert people.delete() == (0, {})
    with tenant_scope(cast.acme.tenant):
        assert people.delete()[1]["auth.User"] == 1


def test_with_no_scope_a_shared_row_goes_though_a_filter_over_tenant_data_is_refused(cast):
    chile, peru = Country.objects.bulk_create([Country(name="Chile"), Country(name="Peru")])
    with tenant_scope(cast.globex.tenant):
        Office.objects.create(country=chile, city="Arica").serves.add(peru)
        contract = Contract.objects.create(number="1", country=peru)
    served = Country.objects.filter(served_by__city="Arica")
    with pytest.raises(NoTenantScope):
        served.delete()
    with pytest.raises(models.ProtectedError):
        chile.delete()
    assert peru.delete() == (2, {"testapp.Country": 1, "testapp.Office_serves": 1})
    connection.check_constraints()
    with tenant_scope(cast.globex.tenant):
        assert Contract.objects.get(pk=contract.pk).country is None

"""TenantScopedAdmin, through the ModelAdmins of tests/testapp."""

from types import ModuleType

import django
import pytest
from django import forms
from django.contrib import admin
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import Group as StaffGroup
from django.contrib.auth.models import User
from django.core.exceptions import ImproperlyConfigured
from django.urls import path

from config import urls
from identities.models import Account, Membership
from tenants.admin import TenantScopedAdmin, site
from tenants.admin.model_admin import actions
from tenants.http.choices import allowed_choices
from tenants.isolation import tenant_scope
from tenants.links import tenant_path
from tenants.models import Tenant, Workspace
from tests.effects import events, nothing_changes
from tests.factories import GroupFactory, PersonFactory
from tests.testapp.admin import Lines, OrderAdmin
from tests.testapp.models import Contract, Country, Customer, Label, Order, OrderLine


def make(org, model=Order, **values):
    with tenant_scope(org.tenant):
        return model.objects.create(**values)


def stored(org, *fields, model=Order):
    with tenant_scope(org.tenant):
        return list(model.objects.order_by("pk").values_list(*fields, flat=len(fields) == 1))


def at(org, view="changelist", *args, model="order"):
    return tenant_path(org.pk, f"tenantry:testapp_{model}_{view}", *args)


def posted(*lines, existing=0, **values):
    rows = {f"lines-{n}-{key}": v for n, line in enumerate(lines) for key, v in line.items()}
    counts = {"lines-TOTAL_FORMS": len(lines), "lines-INITIAL_FORMS": existing}
    return {"title": "Anvils", "total": 5, **counts, **rows, **values}


def logged(org):
    about_records = [event for event in events(org.tenant) if "model" in event.data]
    return [(event.type, event.data.get("fields")) for event in about_records]


def holder(org, *permissions, workspace=None, groups=()):
    """Someone with just these permissions, signed in."""
    group = GroupFactory(tenant=org.tenant, permissions=list(permissions))
    person = PersonFactory(tenant=org.tenant, groups=list(groups))
    make(org, Membership, identity=person.identity, group=group, workspace=workspace)
    return person.signed_in()


def test_a_member_adds_changes_and_deletes_and_each_write_is_logged(cast):
    acme, client = cast.acme, cast.acme.member.signed_in()
    assert not acme.member.account.user.is_staff
    response = client.post(at(acme, "add"), posted({"text": "One"}))
    assert response["Location"] == at(acme)
    (pk,), (line,) = stored(acme, "pk"), stored(acme, "pk", model=OrderLine)
    removal = {"id": line, "text": "One", "DELETE": "on"}
    client.post(at(acme, "change", pk), posted(removal, existing=1, total=6))
    assert stored(acme, "total") == [6]
    history = acme.admin.signed_in().get(at(acme, "history", pk))
    assert "changed <b>total</b> of <b>order</b>" in history.text
    client.post(at(acme, "delete", pk), {"post": "yes"})
    assert stored(acme, "pk") == []
    assert logged(acme) == [
        ("OrderCreatedEvent", ["title", "total"]),
        ("OrderLineCreatedEvent", []),
        ("OrderUpdatedEvent", ["total"]),
        ("OrderLineRemovedEvent", None),
        ("OrderRemovedEvent", None),
    ]
    assert events(acme.tenant, "OrderLineRemovedEvent")[0].data["id"] == str(line)
    assert not LogEntry.objects.exists()


def test_a_delegates_write_is_logged_even_if_the_hook_skips_super(cast):
    client = cast.agency.admin.signed_in()
    client.post(at(cast.acme, "add", model="customer"), {"slug": "x"})
    assert [event.rule for event in events(cast.acme.tenant, "CustomerCreatedEvent")] == ["trust"]
    again = client.post(at(cast.acme, "add", model="customer"), {"slug": "x"})
    assert "already exists" in again.text


def test_a_viewer_reads_and_cannot_write(cast):
    order, client = make(cast.acme, title="Anvils", total=5), cast.acme.viewer.signed_in()
    page = client.get(at(cast.acme, "change", order.pk)).text
    assert "Anvils" in page
    assert 'name="_save"' not in page
    edit = {"form-TOTAL_FORMS": 1, "form-INITIAL_FORMS": 1, "form-0-id": order.pk, "_save": ""}
    with nothing_changes():
        assert client.post(at(cast.acme, "change", order.pk), posted()).status_code == 403
        assert client.post(at(cast.acme), {**edit, "form-0-total": 1}).status_code == 403
        client.post(at(cast.acme), {"action": "waive", "index": 0, "_selected_action": order.pk})
        assert client.post(at(cast.acme, "count")).status_code == 403
    cast.acme.member.signed_in().post(at(cast.acme), {**edit, "form-0-total": 1})
    assert logged(cast.acme) == [("OrderUpdatedEvent", ["total"])]


def test_another_tenants_rows_are_neither_offered_nor_accepted(cast):
    own, foreign = (make(org, Label, name=f"{org.tenant} label") for org in (cast.acme, cast.decoy))
    client = cast.acme.admin.signed_in()
    page = client.get(at(cast.acme, "add")).text
    assert own.name in page
    assert foreign.name not in page
    with nothing_changes():
        response = client.post(at(cast.acme, "add"), posted(labels=[foreign.pk]))
    assert "valid choice" in response.text


def test_a_picker_offers_only_what_is_in_use_to_someone_who_may_not_list_it(cast):
    used, unused = (make(cast.acme, Label, name=name) for name in ("Fragile", "Secret"))
    order = make(cast.acme, title="Anvils")
    with tenant_scope(cast.acme.tenant):
        order.labels.add(used)
        order.lines.create(text="A line of its own domain")
    client = holder(cast.acme, "Order.*")
    page = client.get(at(cast.acme, "change", order.pk)).text
    assert used.name in page
    assert unused.name not in page
    assert "own domain" not in page
    query = "?app_label=testapp&model_name=order&field_name=customer"
    assert client.get(tenant_path(cast.acme.pk, "tenantry:autocomplete") + query).status_code == 403
    client.post(at(cast.acme, "change", order.pk), posted({"text": "More"}, labels=[used.pk]))
    assert stored(cast.acme, "total") == [5]
    assert len(stored(cast.acme, "pk", model=OrderLine)) == 1


def test_an_inline_in_its_parents_domain_follows_the_parent(cast, monkeypatch):
    monkeypatch.setattr(Lines, "permission_domain", "Order")
    order = make(cast.acme, title="Anvils", total=5)
    client = holder(cast.acme, "Order.Get", "Order.Update")
    client.post(at(cast.acme, "change", order.pk), posted({"text": "One"}))
    assert stored(cast.acme, "text", model=OrderLine) == ["One"]
    assert logged(cast.acme)[-1] == ("OrderUpdatedEvent", ["lines"])


@pytest.mark.parametrize("model", [Account, User, Tenant])
def test_a_picker_of_people_or_tenants_keeps_to_those_the_viewer_may_see(cast, model):
    page = cast.acme.admin.signed_in().get(at(cast.acme, "add")).context["page"]
    with tenant_scope(cast.acme.tenant):
        rows = model.objects.filter(allowed_choices(page, model))
        names = {str(getattr(row, "email", row)) for row in rows}
    people = {f"{role}@acme.test" for role in ("admin", "member", "viewer")}
    assert names == ({"Acme", "Acme Labs", "Joint Venture"} if model is Tenant else people)


def test_a_workspace_member_keeps_to_the_workspace(cast):
    acme = cast.acme
    mine, other = (make(acme, Workspace, name=name) for name in ("Mine", "Theirs"))
    inside = make(acme, title="Inside", workspace=mine)
    outside = make(acme, title="Outside", total=9, workspace=other)
    client = holder(acme, "Order.*", workspace=mine)
    listed = client.get(at(acme)).text
    assert "Inside" in listed
    assert "Outside" not in listed
    assert "Theirs" not in client.get(at(acme, "change", inside.pk)).text
    with nothing_changes():
        assert client.get(at(acme, "change", outside.pk)).status_code == 404
        assert "is required" in client.post(at(acme, "change", inside.pk), posted()).text
        assert "valid choice" in client.post(at(acme, "add"), posted(workspace=other.pk)).text
    client.post(at(acme), {"action": "waive", "index": 0, "_selected_action": outside.pk})
    assert client.post(at(acme, "add"), posted(workspace=mine.pk)).status_code == 302
    assert stored(acme, "total") == [0, 9, 5]


def test_reading_everywhere_does_not_widen_writing_in_one_workspace(cast, monkeypatch):
    acme, mine = cast.acme, make(cast.acme, Workspace, name="Mine")
    order = make(acme, title="Outside", total=9)
    client = holder(acme, "Order.*", workspace=mine, groups=["Viewers"])
    edit = {"form-TOTAL_FORMS": 1, "form-INITIAL_FORMS": 1, "form-0-id": order.pk, "_save": ""}
    waive = {"action": "waive", "index": 0, "_selected_action": order.pk}
    monkeypatch.setattr(OrderAdmin, "exclude", ["details", "workspace"])
    assert "Outside" in client.get(at(acme)).text
    with nothing_changes():
        # From 6.1, Django itself passes over a row that the viewer may not change.
        refused = 403 if django.VERSION < (6, 1) else 302
        assert client.post(at(acme), {**edit, "form-0-total": 1}).status_code == refused
        assert client.post(at(acme), waive).status_code == 403
        assert client.post(at(acme, "add"), posted()).status_code == 403
        assert client.post(at(acme, "delete", order.pk), {"post": "yes"}).status_code == 403


def test_a_raw_id_field_does_not_name_what_the_viewer_may_not_list(cast, monkeypatch):
    monkeypatch.setattr(OrderAdmin, "autocomplete_fields", [])
    monkeypatch.setattr(OrderAdmin, "raw_id_fields", ["customer"])
    link = at(cast.acme, "add") + f"?customer={make(cast.acme, Customer, slug='coyote').pk}"
    assert "coyote" in cast.acme.member.signed_in().get(link).text
    assert "coyote" not in holder(cast.acme, "Order.*").get(link).text


def test_a_form_saves_in_its_own_tenant_whichever_was_opened_since(cast):
    client = cast.acme.admin.signed_in()
    client.get(at(cast.acme, "add"))
    client.get(at(cast.labs, "add"))
    client.post(at(cast.acme, "add"), posted())
    assert (stored(cast.acme, "title"), stored(cast.labs, "title")) == (["Anvils"], [])


def test_a_subtree_list_stops_at_barriers_and_links_into_each_tenant(cast):
    below = make(cast.labs, title="Below")
    make(cast.initech, title="Behind a barrier")
    client = cast.reseller.admin.signed_in()
    page = client.get(at(cast.reseller), {"mode": "subtree"}).text
    assert at(cast.labs, "change", below.pk) in page
    assert "Behind a barrier" not in page
    assert "action-select" not in page
    assert "Below" not in client.get(at(cast.reseller)).text


def test_an_action_is_logged_by_what_it_changed(cast, monkeypatch):
    keys = [make(cast.acme, title="Anvils", total=total).pk for total in (0, 7)]
    foreign = make(cast.decoy, title="Decoy", total=7)
    client, chosen = cast.acme.member.signed_in(), {"_selected_action": [*keys, foreign.pk]}
    client.post(at(cast.acme), {"action": "waive", "index": 0, **chosen})
    assert logged(cast.acme) == [("OrderUpdatedEvent", ["total"]), ("DataActionRunEvent", None)]
    with nothing_changes(), monkeypatch.context() as patch:
        asked = client.post(at(cast.acme), {"action": "delete_selected", "index": 0, **chosen})
        assert "Delete 2 orders" in asked.text
        assert "Orders: 2" in asked.text
        patch.setattr(actions, "MAX_SELECTED", 1)
        too_many = client.post(at(cast.acme), {"action": "waive", "index": 0, **chosen})
        assert too_many.status_code == 413
    client.post(at(cast.acme), {"action": "delete_selected", "post": "yes", **chosen})
    assert logged(cast.acme)[2:] == [("OrderRemovedEvent", None)] * 2
    assert stored(cast.decoy, "total") == [7]


@pytest.mark.filterwarnings("error::DeprecationWarning", "error::PendingDeprecationWarning")
def test_actions_are_offered_in_the_form_that_this_django_expects(cast):
    order, client = make(cast.acme, title="Anvils"), cast.acme.admin.signed_in()
    make(cast.acme, Contract, number="C-1")
    assert "Delete selected orders" in client.get(at(cast.acme)).text
    assert "Share to bridge" in client.get(at(cast.acme, model="contract")).text
    assert "Waive the total" not in client.get(at(cast.acme, "change", order.pk)).text


def test_a_refused_deletion_counts_what_is_in_the_way_without_naming_it(cast):
    customer = make(cast.acme, Customer, slug="wile")
    make(cast.acme, title="Confidential", customer=customer)
    client = holder(cast.acme, "Customer.*", "Order.Delete")
    with nothing_changes():
        page = client.post(at(cast.acme, "delete", customer.pk, model="customer"), {"post": "yes"})
    assert "1 other record refers" in page.text
    assert "Confidential" not in page.text


@pytest.mark.parametrize(
    "filters",
    [
        ["tenant", "tenant__name"],
        [
            ("tenant", admin.RelatedFieldListFilter),
            ("tenant__name", admin.AllValuesFieldListFilter),
        ],
    ],
)
def test_a_filter_on_the_tenant_names_only_tenants_whose_rows_are_listed(
    cast, monkeypatch, filters
):
    monkeypatch.setattr(OrderAdmin, "list_filter", filters)
    for org in (cast.acme, cast.labs, cast.decoy):
        make(org, title="Anvils")
    page = cast.acme.admin.signed_in().get(at(cast.acme), {"mode": "subtree"})
    assert f"tenant__uuid__exact={cast.labs.pk}" in page.text
    assert "tenant__name=Acme+Labs" in page.text
    assert "Decoy" not in page.text


def test_on_the_projects_own_site_it_is_closed_and_plain_model_admins_work(cast, settings):
    staff = admin.AdminSite("staff")
    staff.register(Order, OrderAdmin)
    staff.register(StaffGroup)
    settings.ROOT_URLCONF = module = ModuleType("host_urls")
    module.urlpatterns = [path("staff/", staff.urls), *urls.urlpatterns]
    user = cast.acme.admin.account.user
    user.is_staff = user.is_superuser = True
    user.save()
    order, client = make(cast.acme, title="Anvils"), cast.acme.admin.signed_in()
    assert client.post("/staff/auth/group/add/", {"name": "Support"}).status_code == 302
    assert LogEntry.objects.count() == 1
    assert "Orders" not in client.get("/staff/").text
    for prefix in ("", f"/tenants/{cast.acme.pk}"):
        for view in ("", "count/", f"{order.pk}/change/"):
            assert client.get(f"{prefix}/staff/testapp/order/{view}").status_code == 403
    assert client.get(at(cast.acme, "count")).json() == {"orders": 1}


def test_mistakes_in_a_registration_are_named():
    class Plain(admin.TabularInline):
        model = OrderLine

    def codes(model, **options):
        model_admin = type("Mistaken", (TenantScopedAdmin,), options)(model, site)
        return [error.id for error in model_admin.check()]

    assert site.check(None) == codes(Order) == []
    assert codes(Country) == codes(Tenant) == ["tenantry.E040"]
    assert codes(Order, permission_domain="Token") == ["tenantry.E041"]
    assert codes(Order, inlines=[Plain]) == ["tenantry.E042"]
    with pytest.raises(ImproperlyConfigured, match="must be a TenantScopedAdmin"):
        site.register(Country, admin.ModelAdmin)


def test_an_inlines_picker_does_not_tell_what_another_workspace_uses(cast, monkeypatch):
    monkeypatch.setattr(Lines, "permission_domain", "Order")
    acme, mine = cast.acme, make(cast.acme, Workspace, name="Mine")
    inside, outside = make(acme, title="Inside", workspace=mine), make(acme, title="Outside")
    for order, name in ((inside, "Fragile"), (outside, "Secret")):
        make(acme, OrderLine, order=order, label=make(acme, Label, name=name))
    page = holder(acme, "Order.*", workspace=mine).get(at(acme, "change", inside.pk)).text
    assert "Fragile" in page
    assert "Secret" not in page
    assert "Fragile" not in holder(acme, "Order.Create").get(at(acme, "add")).text


@pytest.mark.parametrize("owner", [OrderAdmin, Lines])
def test_a_picker_that_a_form_declares_is_narrowed_too(cast, monkeypatch, owner):
    class Form(forms.ModelForm):
        reviewer = forms.ModelChoiceField(Account.objects.all(), required=False)

    monkeypatch.setattr(owner, "form", Form)
    for org, other in ((cast.acme, cast.decoy), (cast.decoy, cast.acme)):
        page = org.admin.signed_in().get(at(org, "add")).text
        assert str(org.admin.account.pk) in page
        assert str(other.admin.account.pk) not in page

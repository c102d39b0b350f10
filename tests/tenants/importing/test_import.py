import io

import pytest
from django.core import mail
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from identities.models import Account
from tenants.errors import Duplicate, Forbidden, RateLimited
from tenants.importing import ImportRefused, import_tenants, services
from tenants.isolation import current_tenant_uuid
from tenants.models import Closure, Tenant
from tenants.services import create_tenant
from tenants.signals import tenant_created
from tests.effects import events, everything, nothing_changes, race, run_jobs
from tests.factories import OPERATOR, PersonFactory, TenantFactory

HEADER = "name,parent,admin_email,self_managed,plan"
FAMILY = ("Grandchild,child,,,", "Child,Top,kid@top.test,yes,pro", "Top,,boss@top.test,,")


def run(*rows, actor=OPERATOR, **options):
    file = io.BytesIO("\n".join([HEADER, *rows]).encode())
    return import_tenants(actor=actor, file=file, **options)


def errors(*rows, **options):
    with nothing_changes(), pytest.raises(ImportRefused) as refusal:
        run(*rows, **options)
    return refusal.value.errors


def codes(*rows, **options):
    return [(error.row, error.code) for error in errors(*rows, **options)]


def as_admin(org):
    return {"actor": org.admin.actor, "tenant": org.tenant}


@pytest.fixture
def on_creation():
    connected = []

    def connect(handler):
        connected.append(handler)
        tenant_created.connect(handler)

    yield connect
    for handler in connected:
        tenant_created.disconnect(handler)


def test_parents_may_come_in_any_order(db):
    assert str(run(*FAMILY)) == "Created 3 tenants."
    paths = Closure.objects.filter(descendant__name="Grandchild").order_by("depth")
    assert list(paths.values_list("ancestor__name", "barrier")) == [
        *(("Grandchild", 0), ("Child", 0), ("Top", 1), ("SYSTEM", 1))
    ]
    assert Tenant.objects.get(name="Child").attributes == {"plan": "pro"}
    run_jobs()
    assert sorted(message.to[0] for message in mail.outbox) == ["boss@top.test", "kid@top.test"]


@pytest.mark.parametrize("by", ["system", "reseller"])
def test_an_import_leaves_what_single_creation_leaves(cast, by, on_creation):
    actor, announced = getattr(cast, by).admin.actor, []
    on_creation(lambda tenant, **kwargs: announced.append(current_tenant_uuid() == tenant.pk))

    def one_by_one():
        top = create_tenant(actor=actor, name="Top", parent=cast.reseller.tenant)
        more = {"admin_email": "kid@top.test", "self_managed": True, "attributes": {"plan": "pro"}}
        create_tenant(actor=actor, name="Child", parent=top, **more)

    def without_uuids(data):
        return {key: value for key, value in data.items() if "Uuid" not in key}

    def outcome(work):
        with transaction.atomic():
            work()
            run_jobs()
            logs = [
                (e.type, e.rule, e.subject_tenant_uuid, e.actor, without_uuids(e.data))
                for name in ("Top", "Child")
                for e in events(Tenant.objects.get(name=name))
            ]
            verified = Account.objects.get(email="kid@top.test").email_verified
            transaction.set_rollback(True)
        return logs, verified, mail.outbox.pop().subject

    rows = ("Child,Top,kid@top.test,yes,pro", "Top")
    imported = outcome(lambda: run(*rows, actor=actor, tenant=cast.reseller.tenant))
    assert imported == outcome(one_by_one)
    assert len(imported[0]) == 10
    assert announced == [True] * 4


def test_a_dry_run_writes_nothing(cast, django_user_model):
    django_user_model.objects.create(username="boss", email="boss@top.test")
    with nothing_changes():
        assert str(run(*FAMILY, dry_run=True)) == "Would create 3 tenants."


def test_a_second_run_changes_nothing_and_says_what_differs(db):
    run(*FAMILY)
    with nothing_changes():
        assert str(run(*FAMILY)) == "Created 0 tenants. 3 exist already."
        report = run("child,Top,,no,free")
    assert str(report.notes[-1]).endswith("differs in: self_managed, plan.")
    assert [tenant.name for tenant in run(*FAMILY, "Late,Child").created] == ["Late"]


def test_every_error_is_named_with_its_row(cast, django_user_model):
    Tenant.objects.filter(pk=cast.globex.pk).update(status="suspended")
    Tenant.objects.filter(pk=cast.labs.pk).update(status="deleted")
    for name in "ab":
        django_user_model.objects.create(username=name, email="twice@example.test")
    rows = {
        "Fine": None,
        ",Acme": "name: The name must not be empty",
        "FINE": "name: 'FINE' is also in row 2",
        "A,Nowhere": "parent: There is no tenant 'Nowhere'",
        "Under A,A": None,
        "B,,nobody": "admin_email: 'nobody' is not an e-mail address",
        "C,,,maybe": "self_managed: 'maybe' is neither yes nor no",
        "D,E": "parent: The parents above this row go round",
        "E,D": "parent: The parents above this row go round",
        "F,Joint Venture": "parent: A bridge has no children",
        "G,Globex": "parent: Globex is not active",
        "Acme,Decoy": "name: 'Acme' exists under another parent",
        "Acme Labs,Acme": "name: 'Acme Labs' is deleted",
        "system": "name: The name 'system' is taken",
        "H,,twice@example.test": "admin_email: Several users have",
        f"{cast.acme.pk}": "name: A name cannot be a UUID",
        '"I\x07J"': "name: The name must be one line",
        "K,,,,,extra": "Column 6 holds 'extra'",
    }
    expected = {number: text for number, text in enumerate(rows.values(), 2) if text}
    found = errors(*rows)
    assert [error.row for error in found] == list(expected)
    assert [str(error) for error in found if expected[error.row] not in str(error)] == []


def test_depth_is_limited(db, settings):
    settings.TENANTRY_MAX_DEPTH = 2
    assert codes(*FAMILY) == [(2, "too-deep")]
    assert len(run(*FAMILY[1:]).created) == 2


def test_a_failure_while_writing_undoes_everything(db, on_creation):
    def fail(tenant, **kwargs):
        if tenant.name == "Grandchild":
            raise RuntimeError("The project's own handler failed.")

    on_creation(fail)
    with nothing_changes(), pytest.raises(RuntimeError):
        run(*FAMILY)


def test_statements_do_not_grow_with_rows_and_progress_is_told(db, monkeypatch):
    counts, steps = [], []
    for size in (2, 30):
        with CaptureQueriesContext(connection) as statements:
            run(*(f"T {size} {n},,a{n}@t{size}.test" for n in range(size)))
        counts.append(len(statements))
    assert counts[0] == counts[1]
    monkeypatch.setattr(services, "BATCH", 2)
    run("A", "B", "C", progress=lambda *step: steps.append(step))
    assert steps == [(0, 3), (2, 3), (3, 3)]


def test_an_administrator_imports_into_their_subtree_only(cast):
    caller = as_admin(cast.reseller)
    report = run("A", "B,Acme", f"C,{cast.labs.pk}", **caller)
    assert {t.name: t.parent.name for t in report.created} == {
        "A": "Reseller",
        "B": "Acme",
        "C": "Acme Labs",
    }
    (summary,) = events(cast.reseller.tenant, "TenantsImportedEvent")
    assert summary.data == {"created": 3, "existing": 0}
    for other in ("Decoy", "Holding", "No such tenant", str(cast.decoy.pk)):
        (error,) = errors(f"D,{other}", **caller)
        assert error.message == f"There is no tenant {other!r} in this file or under Reseller."
    assert [e.message for e in errors("decoy", "D,decoy", **caller)] == [
        "The name 'decoy' is taken."
    ]


def test_a_barrier_stops_an_import_as_it_stops_creation(cast):
    rows = ("A,Initech", "B,,b@example.test,yes", "C,B", "D,,,yes")
    assert codes(*rows, **as_admin(cast.reseller)) == [
        *((2, "forbidden"), (4, "forbidden"), (5, "administrator-required"))
    ]
    assert len(run(*rows, actor=cast.root.actor).created) == 4


def test_without_subtree_reach_only_children_are_imported(cast):
    clerk = PersonFactory(tenant=cast.globex.tenant, permissions=["Tenant.Create"])
    caller = {"actor": clerk.actor, "tenant": cast.globex.tenant}
    assert codes("A", "B,A", **caller) == [(3, "forbidden")]
    assert len(run("A", "B", **caller).created) == 2


@pytest.mark.parametrize("who", ["acme.member", "agency.admin", "holding.admin", "decoy.admin"])
def test_others_may_not_even_check_a_file(cast, who):
    org, role = who.split(".")
    actor = getattr(getattr(cast, org), role).actor
    with pytest.raises(Forbidden):
        run("A", actor=actor, tenant=cast.acme.tenant, dry_run=True)
    assert run("A", **as_admin(cast.acme), dry_run=True).created


def test_an_unverified_address_needs_a_system_administrator(cast):
    Account.objects.filter(pk=cast.stranger.account.pk).update(email_verified=False)
    row = f"A,,{cast.stranger.email}"
    assert codes(row, **as_admin(cast.acme)) == [(2, "email-not-verified")]
    assert run(row).created


def test_rows_and_addresses_count_against_rate_limits(cast, settings):
    settings.TENANTRY_RATES = {"imported-row": (5, 60), "invitation": (2, 60)}
    rows = [f"T{n},,a{n}@example.test" for n in range(3)]
    assert codes(*rows, **as_admin(cast.acme)) == [(None, "too-large")]
    assert len(run(*rows[:2], **as_admin(cast.acme)).created) == 2
    with pytest.raises(RateLimited):
        run("Another", **as_admin(cast.acme), dry_run=True)


@pytest.mark.django_db(transaction=True)
def test_one_file_imported_twice_at_once_is_created_once():
    reports = race(lambda: run(*FAMILY), lambda: run(*FAMILY))
    assert sorted(len(report.created) for report in reports) == [0, 3]


def test_a_name_taken_while_writing_undoes_everything(db):
    def take_a_name(done, total):
        if done == 1:
            TenantFactory(name="Grandchild")

    before = everything()
    with pytest.raises(Duplicate, match="Grandchild"):
        run(*FAMILY, progress=take_a_name)
    assert everything() == before

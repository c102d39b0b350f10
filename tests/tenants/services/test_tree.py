from types import SimpleNamespace
from uuid import uuid4

import pytest
from django.core.management import CommandError
from django.db import IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext

from identities.services import add_member
from tenants import SYSTEM_TENANT_UUID, services
from tenants.isolation import tenant_scope
from tenants.models import Closure, Tenant
from tenants.services.closure import check_closure
from tests.effects import events, nothing_changes
from tests.factories import OPERATOR, PersonFactory, ServiceFactory, TenantFactory, url

from ..commands import run, run_json


def names(api, path):
    return [item["name"] for item in api.items(path)]


@pytest.fixture
def example(db):
    t1 = TenantFactory(name="T1")
    t4 = TenantFactory(name="T4", parent=t1)
    t2 = TenantFactory(name="T2", parent=t1, self_managed=True)
    t3 = TenantFactory(name="T3", parent=t2)
    for tenant in (t1, t2, t3, t4):
        services.create_workspace(actor=OPERATOR, tenant=tenant, name=f"In {tenant}")
    one, two = (PersonFactory(tenant=t, groups=["Administrators"]).api for t in (t1, t2))
    return SimpleNamespace(t1=t1, t2=t2, t3=t3, t4=t4, one=one, two=two)


def test_only_the_paths_across_a_self_managed_tenant_carry_a_barrier(example):
    rows = Closure.objects.exclude(ancestor=SYSTEM_TENANT_UUID)
    assert set(rows.values_list("ancestor__name", "descendant__name", "depth", "barrier")) == {
        *((name, name, 0, 0) for name in ("T1", "T2", "T3", "T4")),
        ("T1", "T2", 1, 1),
        ("T1", "T3", 2, 1),
        ("T1", "T4", 1, 0),
        ("T2", "T3", 1, 0),
    }


def test_a_subtree_ends_at_a_barrier(example):
    e = example
    assert names(e.one, url(e.t1, "/workspaces?mode=subtree")) == ["In T1", "In T4"]
    assert names(e.two, url(e.t2, "/workspaces?mode=subtree")) == ["In T2", "In T3"]
    assert names(e.one, url(e.t1, "/descendants")) == ["T4"]
    assert names(e.two, url(e.t2, "/descendants")) == ["T3"]
    assert names(e.one, url(e.t1, "/descendants?barrierMode=none")) == ["T2", "T3", "T4"]


def test_ancestors_end_at_the_first_self_managed_tenant(example):
    e = example
    assert e.two.items(url(e.t3, "/ancestors")) == [{"tenantUuid": str(e.t2.pk), "name": "T2"}]
    assert names(e.two, url(e.t2, "/ancestors")) == []
    assert names(e.one, url(e.t4, "/ancestors")) == ["T1", "SYSTEM"]
    assert names(e.two, url(e.t3, "/ancestors?barrierMode=none")) == ["T2", "T1", "SYSTEM"]
    e.two.refused(400, "GET", url(e.t3, "/ancestors?barrierMode=some"))


def test_descendants_come_in_pre_order_and_each_is_judged_alone(cast):
    TenantFactory(name="Zulu", parent=cast.acme.tenant)
    TenantFactory(name="Acme 2", parent=cast.reseller.tenant)
    gone = TenantFactory(name="Gone", parent=cast.acme.tenant)
    services.delete_tenant(actor=OPERATOR, tenant=gone, confirm="Gone")
    services.suspend_tenant(actor=OPERATOR, tenant=cast.acme.tenant)
    api, path = cast.reseller.admin.api, cast.reseller.url("/descendants?")
    found = [(item["name"], item["depth"]) for item in api.items(path)]
    assert found == [("Acme", 1), ("Acme Labs", 2), ("Zulu", 2), ("Acme 2", 1)]
    assert names(api, path + "tenantStatus=active") == ["Acme Labs", "Zulu", "Acme 2"]
    assert names(api, path + "tenantStatus=suspended,deleted") == ["Acme", "Gone"]
    assert names(api, path + "maxDepth=1") == ["Acme", "Acme 2"]
    assert names(api, path + "pageSize=2&page=2") == ["Zulu", "Acme 2"]
    api.refused(400, "GET", path + "maxDepth=-1")


def test_only_a_system_administrator_finds_bridges_below_the_root(cast):
    staff = PersonFactory(tenant=cast.system.tenant, permissions=["*.*"], reach="subtree")
    for path in ("/descendants?barrierMode=none", "/usage?mode=subtree"):
        assert "Joint Venture" in names(cast.root.api, cast.system.url(path))
        seen = names(staff.api, cast.system.url(path))
        assert "Initech" in seen
        assert "Joint Venture" not in seen


def test_a_reseller_sees_a_self_managed_customer_only_from_outside(cast):
    api, initech = cast.reseller.admin.api, cast.initech
    initech.admin.api.expect(204, "PUT", initech.url("/attributes/plan"), {"value": "pro"})
    assert api.read(initech.url())["attributes"] == {"plan": "pro"}
    assert api.items(initech.url("/usage"))[0]["figures"]["people"] == 1
    for rest in ("/identities", "/secrets", "/workspaces", "/events", "/export"):
        inside = initech.admin.api.send("GET", initech.url(rest))
        assert (inside.status_code, bool(inside.getvalue())) == (200, True)
        api.refused(403, "GET", initech.url(rest))
    with nothing_changes():
        for body in ({"name": "Mine"}, {"selfManaged": False}, {"auditVisibleToAncestors": True}):
            api.refused(403, "PATCH", initech.url(), body)
        api.refused(403, "POST", initech.url("/move"), {"parentUuid": cast.acme.pk})
        api.refused(403, "DELETE", initech.url("?confirm=Initech"))
    initech.admin.api.expect(200, "PATCH", initech.url(), {"selfManaged": False})
    assert api.items(initech.url("/identities"))


def test_a_barrier_needs_an_administrator_behind_it(cast):
    api, bare = cast.reseller.admin.api, TenantFactory(parent=cast.reseller.tenant)
    assert api.refused(409, "PATCH", url(bare), {"selfManaged": True}) == "administrator-required"
    PersonFactory(tenant=bare, groups=["Administrators"])
    assert api.expect(200, "PATCH", url(bare), {"selfManaged": True})["selfManaged"]


def test_an_ancestor_cannot_open_a_log_to_itself(cast):
    planted = ServiceFactory(
        tenant=cast.acme.tenant, groups=["Administrators"], by=cast.reseller.admin.actor
    )
    body = {"selfManaged": True, "auditVisibleToAncestors": True}
    with nothing_changes():
        for outsider in (cast.reseller.admin, planted):
            outsider.api.refused(403, "PATCH", cast.acme.url(), body)
    cast.acme.admin.api.expect(200, "PATCH", cast.acme.url(), body)
    assert cast.reseller.admin.api.items(cast.acme.url("/events"))


@pytest.mark.parametrize("how", ["barrier", "move"])
def test_what_an_ancestor_made_ends_when_its_way_closes(cast, how):
    def robot(org, by):
        return ServiceFactory(tenant=org.tenant, by=by.admin.actor)

    cut_off = [(org, robot(org, cast.reseller)) for org in (cast.acme, cast.labs)]
    kept = robot(cast.labs, cast.acme)
    if how == "barrier":
        cast.acme.admin.api.expect(200, "PATCH", cast.acme.url(), {"selfManaged": True})
        cast.acme.admin.api.expect(200, "PATCH", cast.acme.url(), {"selfManaged": False})
    else:
        for parent in (cast.globex, cast.reseller):
            cast.root.api.expect(200, "POST", cast.acme.url("/move"), {"parentUuid": parent.pk})
    for org, service in cut_off:
        service.api.refused(401, "GET", org.url())
    kept.api.read(cast.labs.url())
    reasons = [event.data["reason"] for event in events(cast.labs.tenant, "IdentityRemovedEvent")]
    assert reasons == ["barrier-raised" if how == "barrier" else "tenant-moved"]


def test_a_move_within_an_ancestors_reach_keeps_what_it_made(cast):
    robot = ServiceFactory(tenant=cast.labs.tenant, by=cast.reseller.admin.actor)
    api, body = cast.reseller.admin.api, {"parentUuid": cast.reseller.pk}
    moved = api.expect(200, "POST", cast.labs.url("/move"), body)
    assert moved["parentUuid"] == str(cast.reseller.pk)
    robot.api.read(cast.labs.url())
    cast.acme.admin.api.refused(403, "GET", cast.labs.url())
    with nothing_changes():
        api.expect(200, "POST", cast.labs.url("/move"), body)
    (told,) = events(cast.acme.tenant, "TenantMovedEvent")
    assert "parentUuid" not in told.data


def test_the_new_parent_does_not_learn_where_a_tenant_came_from(cast):
    ann, administrators = cast.acme.admin, [cast.globex.group("Administrators")]
    add_member(actor=OPERATOR, tenant=cast.globex.tenant, email=ann.email, groups=administrators)
    ann.api.expect(200, "POST", cast.labs.url("/move"), {"parentUuid": cast.globex.pk})
    (told,) = cast.globex.admin.api.items(cast.globex.url("/events?type=TenantMovedEvent"))
    assert (told["rule"], told["subjectTenantUuid"]) == ("member", str(cast.globex.pk))
    assert str(cast.acme.pk) not in str(told)


def test_moves_that_would_break_the_tree_are_refused(cast, settings):
    services.suspend_tenant(actor=OPERATOR, tenant=cast.decoy.tenant)
    settings.TENANTRY_MAX_DEPTH = 4
    with nothing_changes():
        for org, parent, status, code in [
            (cast.acme, cast.labs.pk, 409, "cycle"),
            (cast.acme, cast.acme.pk, 409, "cycle"),
            (cast.acme, cast.bridge.pk, 400, "bridge-has-no-children"),
            (cast.acme, cast.decoy.pk, 409, "tenant-not-active"),
            (cast.acme, cast.initech.pk, 400, "too-deep"),
            (cast.acme, uuid4(), 404, "not-found"),
            (cast.bridge, cast.acme.pk, 409, "tenant-is-bridge"),
            (cast.system, cast.acme.pk, 409, "system-tenant"),
        ]:
            body = {"parentUuid": parent}
            assert cast.root.api.refused(status, "POST", org.url("/move"), body) == code
    cast.root.api.expect(200, "POST", cast.labs.url("/move"), {"parentUuid": cast.initech.pk})


def test_the_database_refuses_a_second_root_and_a_cycle(cast):
    for parent, constraint in ((None, "one_root"), (cast.labs.pk, "no_cycle")):
        with pytest.raises(IntegrityError) as refusal, transaction.atomic():
            Tenant.objects.filter(pk=cast.reseller.pk).update(parent=parent)
        assert refusal.value.__cause__.diag.constraint_name == f"tenant_tree_has_{constraint}"


def test_the_database_judges_tenants_that_arrive_in_one_statement(cast):
    def insert(parents):
        with transaction.atomic():
            Tenant.objects.bulk_create(
                Tenant(
                    uuid=uuid, name=uuid.hex, name_key=uuid.hex, parent_id=parent, self_managed=True
                )
                for uuid, parent in parents.items()
            )

    one, two = uuid4(), uuid4()
    with pytest.raises(IntegrityError, match="descend from the system tenant"):
        insert({one: two, two: one})
    with pytest.raises(IntegrityError, match="bridge has no children"):
        insert({one: cast.bridge.pk})
    insert({one: two, two: cast.labs.pk})
    assert not check_closure().rows_differ


def test_upkeep_takes_as_many_statements_for_a_large_subtree(cast):
    def statements():
        caller = {"actor": OPERATOR, "tenant": cast.acme.pk}
        with CaptureQueriesContext(connection) as captured:
            for parent, raised in ((cast.globex, True), (cast.reseller, False)):
                services.move_tenant(**caller, parent=parent.pk)
                services.update_tenant(**caller, self_managed=raised)
        return len(captured)

    few, below = statements(), [cast.labs.tenant]
    for n in range(200):
        below.append(Tenant(name=f"n{n}", name_key=f"n{n}", parent=below[n // 3]))
    Tenant.objects.bulk_create(below[1:])
    assert statements() == few
    assert not check_closure().rows_differ


def test_a_stale_instance_does_not_undo_a_move(cast):
    stale = Tenant.objects.get(pk=cast.labs.pk)
    services.move_tenant(actor=OPERATOR, tenant=cast.labs.pk, parent=cast.globex.pk)
    services.update_tenant(actor=OPERATOR, tenant=stale, name="Renamed")
    with tenant_scope(stale):
        stale.name = "Renamed again"
        stale.save()
    assert Tenant.objects.get(name="Renamed again").parent_id == cast.globex.pk


def test_show_tree_draws_barriers_and_statuses(cast):
    services.suspend_tenant(actor=OPERATOR, tenant=cast.acme.tenant)
    services.delete_tenant(actor=OPERATOR, tenant=cast.labs.tenant, confirm="Acme Labs")
    assert run("show_tree", "holding", "--deleted").splitlines() == [
        "Holding",
        "└── Reseller [self-managed]",
        "    ├── Acme [suspended]",
        "    │   └── Acme Labs [deleted]",
        "    └── Initech [self-managed]",
    ]
    assert "Acme Labs" not in run("show_tree")
    assert "Joint Venture [bridge]" in run("show_tree")
    listed = run_json("show_tree", cast.holding.pk, "--depth", 1)
    assert [(each["name"], each["depth"]) for each in listed] == [("Holding", 0), ("Reseller", 1)]


def test_check_closure_finds_and_repairs_damage(cast):
    def rows():
        return {row[1:] for row in Closure.objects.values_list()}

    right = rows()
    assert run("check_closure") == f"All {len(right)} paths are right.\n"
    Closure.objects.filter(ancestor=cast.holding.pk, descendant=cast.acme.pk).update(barrier=0)
    Closure.objects.filter(ancestor=cast.acme.pk, descendant=cast.labs.pk).update(
        ancestor=cast.decoy.pk
    )
    Closure.objects.filter(descendant=cast.globex.pk, depth=0).delete()
    with pytest.raises(CommandError, match="3 missing and 2 wrong"):
        run("check_closure")
    assert run_json("check_closure", "--repair")["repaired"]
    assert rows() == right
    assert len(events(SYSTEM_TENANT_UUID, "ClosureRepairedEvent")) == 1


def test_check_closure_names_the_tenants_in_a_cycle(cast):
    connection.check_constraints()
    with connection.cursor() as cursor:
        cursor.execute("ALTER TABLE tenants_tenant DISABLE TRIGGER tenantry_tree_reshaped")
    Tenant.objects.filter(pk=cast.acme.pk).update(parent=cast.labs.pk)
    with pytest.raises(CommandError, match=r"mend their parents: Acme, Acme Labs\."):
        run("check_closure")

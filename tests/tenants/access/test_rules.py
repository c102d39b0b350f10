"""Each condition of the system, member and ancestor rules, beside the case that it lets through."""

from copy import copy
from dataclasses import replace
from datetime import timedelta
from uuid import uuid4

import pytest
from django.utils import timezone

from identities.models import Identity, Membership
from identities.services import update_group
from tenants.access import (
    ANY_WORKSPACE,
    Rule,
    authorize,
    permissions,
    reachable_tenants,
    register_permission,
    standing,
)
from tenants.access.rules import entrances
from tenants.errors import Forbidden, NotFound
from tenants.isolation import tenant_scope
from tenants.models import Workspace
from tenants.services import delete_tenant, suspend_tenant, update_tenant
from tests.effects import events
from tests.factories import OPERATOR, PersonFactory, ServiceFactory, TenantFactory

BY_KIND = ["Invoice.List", "Event.List", "Tenant.Suspend", "Tenant.Get"]


def rule(who, org, permission="Invoice.List", **options):
    actor = getattr(who, "actor", who)
    return standing(actor, org.pk).decide(permission, **options).rule


def held(caller, org):
    return [name for name in BY_KIND if rule(caller, org, name)]


def disable(caller):
    with tenant_scope(caller.identity.tenant_id):
        Identity.objects.filter(pk=caller.identity.pk).update(is_enabled=False)


def confine(caller):
    """Hold the caller's groups in one workspace only."""
    with tenant_scope(caller.identity.tenant_id):
        workspace = Workspace.objects.create(name=f"Of {caller.email}")
        Membership.objects.filter(identity=caller.identity).update(workspace=workspace)
    return workspace.pk


def test_the_systems_administrators_pass_everything_whatever_their_reach(cast):
    administrators = cast.system.group("Administrators").pk
    update_group(actor=OPERATOR, tenant=cast.system.pk, uuid=administrators, reach="tenant")
    suspend_tenant(actor=OPERATOR, tenant=cast.initech.tenant)
    assert {rule(cast.root, org) for org in (cast.initech, cast.bridge)} == {Rule.SYSTEM}
    assert cast.initech.tenant in reachable_tenants(cast.root.actor, "Invoice.List")


def test_nobody_else_at_the_root_is_more_than_an_ancestor(cast):
    root = cast.system.tenant
    for caller in (
        PersonFactory(tenant=root, permissions=["*.*"], reach="subtree"),
        ServiceFactory(tenant=root, groups=["Administrators"]),
    ):
        assert rule(caller, cast.globex) == Rule.ANCESTOR
        assert held(caller, cast.acme) == ["Tenant.Get"]
        assert held(caller, cast.bridge) == []


def test_the_system_rule_needs_a_whole_enabled_identity_that_the_sign_in_covers(cast):
    assert rule(replace(cast.root.actor, bound_tenant_uuid=cast.system.pk), cast.acme) == "system"
    assert rule(replace(cast.root.actor, bound_tenant_uuid=cast.acme.pk), cast.acme) is None
    for restrict in (disable, confine):
        caller = PersonFactory(tenant=cast.system.tenant, groups=["Administrators"])
        restrict(caller)
        assert rule(caller, cast.globex) is None


def test_only_a_system_administrator_learns_that_a_tenant_is_missing(cast):
    at_root = PersonFactory(tenant=cast.system.tenant, permissions=["*.*"], reach="subtree")
    for caller, error in ((cast.root, NotFound), (at_root, Forbidden)):
        found = standing(caller.actor, uuid4())
        with pytest.raises(error):
            found.require("Tenant.Get")
        with pytest.raises(error):
            found.require_entry()
        assert not found.may("Tenant.Get")


def test_a_member_holds_what_their_groups_do(cast):
    assert rule(cast.acme.viewer, cast.acme) == Rule.MEMBER
    assert rule(cast.acme.viewer, cast.acme, "Invoice.Create") is None
    assert rule(cast.acme.viewer, cast.acme, "Secret.List") is None  # it is no business data
    assert rule(cast.acme.viewer, cast.acme, subtree=True) is None
    assert rule(cast.acme.admin, cast.acme, subtree=True) == Rule.MEMBER
    assert rule(cast.acme.admin, cast.acme, "Tenant.Suspend") is None
    assert rule(cast.acme.admin, cast.reseller) is None


def test_a_group_in_a_workspace_holds_only_business_data_there(cast):
    caller = PersonFactory(tenant=cast.acme.tenant, groups=["Administrators"])
    workspace = confine(caller)
    assert rule(caller, cast.acme, workspace=workspace) == Rule.MEMBER
    assert rule(caller, cast.acme, "Workspace.Get", workspace=workspace) == Rule.MEMBER
    assert rule(caller, cast.acme, "Group.List", workspace=workspace) is None
    assert rule(caller, cast.acme, workspace=uuid4()) is None
    assert rule(caller, cast.acme) is None
    assert rule(caller, cast.labs, workspace=ANY_WORKSPACE) is None
    found = standing(caller.actor, cast.acme.tenant)
    assert found.decide("Invoice.List", workspace=ANY_WORKSPACE).workspace_uuids == {workspace}
    assert not found.is_administrator
    found.require_to_grant(["Invoice.List"], workspace_uuid=workspace)
    with pytest.raises(Forbidden):
        found.require_to_grant(["Invoice.List"])


@pytest.mark.parametrize("how", ["disabled", "suspended"])
def test_a_closed_identity_opens_nothing_at_home_below_or_in_a_bridge(cast, how):
    places = (cast.acme, cast.labs, cast.bridge)
    assert [rule(cast.acme.admin, org) for org in places] == ["member", "ancestor", "member"]
    if how == "disabled":
        disable(cast.acme.admin)
    else:
        suspend_tenant(actor=OPERATOR, tenant=cast.acme.tenant)
    assert [rule(cast.acme.admin, org) for org in places] == [None] * 3
    assert rule(cast.labs.admin, cast.labs) == rule(cast.globex.member, cast.bridge) == "member"
    assert rule(cast.reseller.admin, cast.acme) == Rule.ANCESTOR


def test_a_sign_in_for_one_tenant_covers_what_follows_from_it_and_no_other(cast):
    admin = cast.acme.admin
    PersonFactory(tenant=cast.decoy.tenant, email=admin.email)
    for bound, expected in (
        (cast.acme, {"Acme", "Acme Labs", "Joint Venture"}),
        (cast.decoy, {"Decoy"}),
        (cast.labs, set()),
    ):
        actor = replace(admin.actor, bound_tenant_uuid=bound.pk)
        places = (cast.acme, cast.labs, cast.bridge, cast.decoy)
        assert {org.tenant.name for org in places if rule(actor, org)} == expected
        assert {each.tenant.name for each in entrances(actor)} == expected - {"Acme Labs"}


def test_an_actor_kept_to_one_tenant_has_no_way_into_another(cast):
    for caller in (cast.acme.admin, cast.root):
        actor = replace(caller.actor, only_in_uuid=cast.labs.pk)
        assert rule(caller, cast.acme)
        assert rule(actor, cast.labs)
        assert rule(actor, cast.acme) is None


def test_an_ancestor_needs_subtree_reach(cast):
    assert rule(cast.reseller.admin, cast.labs) == Rule.ANCESTOR
    assert held(cast.reseller.member, cast.labs) == []
    with pytest.raises(Forbidden):
        standing(cast.reseller.member.actor, cast.labs.tenant).require_entry()


def test_what_a_barrier_stops_depends_on_the_kind_of_data(cast):
    above, tenant = cast.holding.admin, cast.reseller.tenant
    assert held(above, cast.reseller) == ["Tenant.Suspend", "Tenant.Get"]
    assert held(above, cast.acme) == ["Tenant.Get"]
    update_tenant(actor=OPERATOR, tenant=tenant, audit_visible_to_ancestors=True)
    assert held(above, cast.acme) == ["Event.List", "Tenant.Get"]
    assert held(above, cast.initech) == ["Tenant.Get"]
    # A tenant's own barrier is not in the way of its people.
    assert held(cast.reseller.admin, cast.acme) == BY_KIND
    assert held(cast.reseller.admin, cast.initech) == ["Tenant.Suspend", "Tenant.Get"]
    found = standing(above.actor, tenant)
    assert not found.is_administrator
    with pytest.raises(Forbidden):
        found.require_to_grant(["Tenant.Get"])


def test_a_subtree_has_the_barriers_of_its_permission(cast):
    update_tenant(actor=OPERATOR, tenant=cast.reseller.tenant, audit_visible_to_ancestors=True)

    def reach(permission):
        return {t.name for t in reachable_tenants(cast.holding.admin.actor, permission)}

    assert reach("Invoice.List") == {"Holding"}
    assert reach("Event.List") == {"Holding", "Reseller", "Acme", "Acme Labs"}
    assert reach("Tenant.Get") == reach("Event.List") | {"Initech"}


def test_a_deleted_tenant_shows_an_ancestor_only_enough_to_restore_it(cast):
    delete_tenant(actor=OPERATOR, tenant=cast.labs.tenant, confirm="Acme Labs")
    assert held(cast.acme.admin, cast.labs) == ["Tenant.Suspend", "Tenant.Get"]
    assert held(cast.labs.admin, cast.labs) == []
    assert not standing(cast.acme.admin.actor, cast.labs.tenant).ways_inside
    assert cast.labs.tenant in reachable_tenants(cast.acme.admin.actor)
    assert cast.labs.tenant not in reachable_tenants(cast.acme.admin.actor, "Invoice.List")


def test_a_permissions_own_function_decides_within_the_open_ways(cast, monkeypatch):
    monkeypatch.setattr(permissions, "_registry", copy(permissions._registry))
    verdicts = {cast.acme.admin.actor: False, cast.acme.service.actor: None, cast.root.actor: False}
    register_permission("Report.Run", decide=lambda actor, tenant, way: verdicts.get(actor, True))
    callers = [cast.acme.viewer, cast.acme.service, cast.root, cast.acme.admin, cast.holding.admin]
    decided = [rule(caller, cast.acme, "Report.Run") for caller in callers]
    assert decided == ["member", "member", "system", None, None]
    assert rule(cast.acme.viewer, cast.acme, "Report.Run", subtree=True) is None


def test_the_first_rule_that_allows_is_the_one_named(cast):
    PersonFactory(tenant=cast.acme.tenant, email=cast.agency.admin.email, groups=["Viewers"])
    assert rule(cast.agency.admin, cast.acme) == Rule.MEMBER
    assert rule(cast.agency.admin, cast.acme, "Invoice.Create") == Rule.TRUST


def test_a_visit_is_noted_once_in_a_while_and_only_for_the_system_and_trust(cast):
    for caller in (cast.root, cast.agency.admin, cast.reseller.admin, cast.acme.admin) * 2:
        caller.api.read(cast.acme.url("/groups"))
    cast.root.api.read(cast.system.url("/groups"))
    assert [e.rule for e in events(cast.acme.tenant, "TenantEnteredEvent")] == ["system", "trust"]
    assert events(cast.system.tenant, "TenantEnteredEvent") == []


def test_a_later_visit_is_noted_again(cast, monkeypatch):
    tenant = TenantFactory()
    authorize(cast.root.actor, "Group.List", tenant)
    later = timezone.now() + timedelta(minutes=15)
    monkeypatch.setattr(timezone, "now", lambda: later)
    authorize(cast.root.actor, "Group.List", tenant)
    assert len(events(tenant, "TenantEnteredEvent")) == 2


def test_a_denial_has_no_scope_and_is_logged_where_an_ordinary_allowance_is_not(cast, caplog):
    for caller in (cast.acme.viewer, cast.reseller.admin):
        authorize(caller.actor, "Invoice.List", cast.acme.tenant)
    assert caplog.records == []
    with pytest.raises(Forbidden):
        authorize(cast.acme.viewer.actor, "Invoice.Delete", cast.acme.tenant)
    assert [record.decision["allowed"] for record in caplog.records] == [False]
    denial = standing(cast.acme.viewer.actor, cast.acme.tenant).decide("Invoice.Delete")
    with pytest.raises(Forbidden), denial.scope:
        pass

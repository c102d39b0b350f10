"""Each condition of the trust rule, with the delegate let in before it is broken."""

from copy import copy
from dataclasses import replace

import pytest

from identities.models import Identity, Membership
from identities.services import update_identity
from tenants.access import Rule, permissions, reachable_tenants, register_permission, standing
from tenants.access.rules import entrances
from tenants.isolation import tenant_scope
from tenants.models import Workspace
from tenants.services import resume_tenant, suspend_tenant, update_tenant
from tests.factories import OPERATOR, PersonFactory
from trust.services import grant_trust


def change_identity(cast, **fields):
    with tenant_scope(cast.agency.tenant):
        Identity.objects.filter(pk=cast.agency.admin.identity.pk).update(**fields)


def demote(cast):
    PersonFactory(tenant=cast.agency.tenant, groups=["Administrators"])
    members = [cast.agency.group("Members")]
    uuid = cast.agency.admin.identity.pk
    update_identity(actor=OPERATOR, tenant=cast.agency.tenant, uuid=uuid, groups=members)


def confine_to_a_workspace(cast):
    with tenant_scope(cast.agency.tenant):
        workspace = Workspace.objects.create(name="Lab")
        Membership.objects.filter(identity=cast.agency.admin.identity).update(workspace=workspace)


def suspend(name):
    return lambda cast: suspend_tenant(actor=OPERATOR, tenant=getattr(cast, name).tenant)


def assert_shut_out(actor, cast, reason):
    found = standing(actor, cast.acme.tenant)
    assert found.decide("Invoice.List").reasons == (f"trust (Agency): {reason}",)
    assert not found.may("Invoice.List")
    assert not found.ways_inside
    assert cast.acme.tenant not in reachable_tenants(actor)


@pytest.mark.parametrize(
    ("break_it", "reason"),
    [
        (demote, "only its administrators are trusted."),
        (confine_to_a_workspace, "only its administrators are trusted."),
        (suspend("agency"), "that tenant is suspended."),
        (suspend("acme"), "the trusting tenant is suspended."),
        (lambda cast: change_identity(cast, is_enabled=False), "the identity is disabled."),
        (
            lambda cast: change_identity(cast, may_use_trust=False),
            "an untrusted provider made the identity.",
        ),
    ],
)
def test_a_delegate_is_an_enabled_administrator_of_an_active_tenant(cast, break_it, reason):
    actor = cast.agency.admin.actor
    assert standing(actor, cast.acme.tenant).decide("Invoice.List").rule == Rule.TRUST
    assert cast.acme.tenant in reachable_tenants(actor)
    break_it(cast)
    assert_shut_out(actor, cast, reason)


def test_the_sign_in_must_be_trusted_and_cover_the_trusted_tenant(cast):
    actor = cast.agency.admin.actor
    bound = replace(actor, bound_tenant_uuid=cast.agency.pk)
    assert cast.acme.tenant in reachable_tenants(bound)
    untrusted = replace(actor, trusted=False)
    assert_shut_out(untrusted, cast, "the sign-in is from an untrusted provider.")
    for other in (cast.globex, cast.acme):
        elsewhere = replace(actor, bound_tenant_uuid=other.pk)
        assert_shut_out(elsewhere, cast, "the sign-in is for another tenant.")


def test_those_who_cannot_use_a_grant_are_not_led_to_it(cast, regrant, pass_days):
    def led_there(actor):
        return cast.acme.pk in [each.tenant_uuid for each in entrances(actor)]

    actor = cast.agency.admin.actor
    assert led_there(actor)
    assert not led_there(cast.agency.member.actor)
    assert not led_there(replace(actor, trusted=False))
    assert not led_there(replace(actor, bound_tenant_uuid=cast.globex.pk))
    change_identity(cast, may_use_trust=False)
    assert not led_there(actor)
    change_identity(cast, may_use_trust=True)
    regrant(days=1)
    pass_days(1)
    assert not led_there(actor)


def test_resuming_lets_the_delegate_back_in(cast):
    suspend("acme")(cast)
    resume_tenant(actor=OPERATOR, tenant=cast.acme.tenant)
    cast.agency.admin.api.read(cast.acme.url())


def test_a_grant_expires_at_its_instant(cast, regrant, pass_days):
    regrant(days=2)
    pass_days(1)
    cast.agency.admin.api.read(cast.acme.url())
    pass_days(1)
    assert_shut_out(cast.agency.admin.actor, cast, "the grant has expired.")
    assert cast.acme.admin.api.items(f"/auth/admin/tenants/{cast.acme.pk}/managed-by-tenants") == []


def test_a_narrowed_grant_gives_only_what_it_names(cast, regrant):
    regrant(["Group.List", "Invoice.*"])
    found = standing(cast.agency.admin.actor, cast.acme.tenant)
    asked = ["Group.List", "Invoice.Void", "Group.Create", "Contract.List", "Tenant.Get"]
    assert [name for name in asked if found.may(name)] == asked[:2]
    assert not found.is_administrator


def test_a_permissions_own_function_cannot_go_beyond_the_grant(cast, regrant, monkeypatch):
    monkeypatch.setattr(permissions, "_registry", copy(permissions._registry))
    register_permission("Report.Run", decide=lambda actor, tenant, way: True)
    assert standing(cast.agency.admin.actor, cast.acme.tenant).may("Report.Run")
    regrant(["Group.List"])
    assert not standing(cast.agency.admin.actor, cast.acme.tenant).may("Report.Run")


def test_what_only_an_ancestor_holds_is_not_carried(cast, monkeypatch):
    monkeypatch.setattr(permissions, "_registry", copy(permissions._registry))
    register_permission("Quota.Raise", from_above=True)
    assert standing(cast.reseller.admin.actor, cast.acme.tenant).may("Quota.Raise")
    assert not standing(cast.agency.admin.actor, cast.acme.tenant).may("Quota.Raise")


def test_a_barrier_does_not_stop_the_tenants_own_delegate(cast):
    update_tenant(actor=cast.acme.admin.actor, tenant=cast.acme.tenant, self_managed=True)
    cast.agency.admin.api.read(cast.acme.url("/identities"))
    cast.reseller.admin.api.expect(403, "GET", cast.acme.url("/identities"))


def test_trust_leads_into_no_bridge_and_starts_in_no_parent(cast):
    cast.acme.admin.api.read(cast.bridge.url("/groups"))
    cast.agency.admin.api.expect(403, "GET", cast.bridge.url("/groups"))
    grant_trust(actor=OPERATOR, tenant=cast.globex.tenant, trusted=cast.acme.tenant)
    cast.acme.admin.api.read(cast.globex.url())
    for relative in (cast.reseller, cast.labs, cast.agency):
        relative.admin.api.expect(403, "GET", cast.globex.url())


def test_a_denial_is_logged_with_both_tenants(cast, caplog):
    cast.agency.member.api.expect(403, "GET", cast.acme.url("/groups"))
    logged = [record.decision for record in caplog.records if hasattr(record, "decision")][-1]
    assert not logged["allowed"]
    assert logged["subjectTenantUuid"] == cast.agency.pk
    assert logged["contextTenantUuid"] == cast.acme.pk


@pytest.mark.parametrize("permission", ["Trust.List", "Trust.Revoke"])
def test_a_service_does_not_manage_trust_whatever_it_holds(cast, permission):
    assert standing(cast.acme.admin.actor, cast.acme.pk).may(permission)
    assert standing(cast.acme.service.actor, cast.acme.pk).may("Group.Create")
    assert not standing(cast.acme.service.actor, cast.acme.pk).may(permission)

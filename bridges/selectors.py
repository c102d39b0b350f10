"""Reads the stakeholders and invitations, which span tenants. The caller authorises first."""

from collections.abc import Collection
from uuid import UUID

from django.utils.translation import gettext as _

from identities.models import Identity
from identities.selectors import identities_of
from tenants.access import Actor
from tenants.errors import Invalid
from tenants.isolation import tenant_scope, unscoped
from tenants.isolation.scopes import TenantRef, uuid_of
from tenants.models import Tenant

from .models import IdentityInvitation, IdentityInvitationQuerySet, Stakeholder, StakeholderQuerySet


def require_bridge(tenant: Tenant) -> Tenant:
    if not tenant.is_bridge:
        raise Invalid(_("%s is not a bridge.") % tenant.name, code="not-a-bridge")
    return tenant


def stakeholders_of(bridge: Tenant, *, history: bool = False) -> StakeholderQuerySet:
    stakeholders = Stakeholder.objects.filter(bridge=require_bridge(bridge)).select_related(
        "tenant"
    )
    return stakeholders if history else stakeholders.filter(is_current=True)


def invitations_of(bridge: Tenant) -> IdentityInvitationQuerySet:
    invitations = IdentityInvitation.objects.filter(bridge=require_bridge(bridge))
    return invitations.select_related("account__user", "home")


def bridges_of(tenant: TenantRef) -> StakeholderQuerySet:
    """The tenant's current `Stakeholder` row in each bridge that is not deleted."""
    stakeholders = Stakeholder.objects.filter(tenant=uuid_of(tenant), is_current=True)
    return stakeholders.exclude(bridge__status=Tenant.Status.DELETED).select_related("bridge")


def invitations_for(actor: Actor) -> IdentityInvitationQuerySet:
    """The actor's own invitations, past ones too, in the homes that its sign-in covers."""
    if actor.account_uuid is None:
        return IdentityInvitation.objects.none()
    own = IdentityInvitation.objects.filter(account=actor.account_uuid)
    own = own.exclude(bridge__status=Tenant.Status.DELETED)
    if actor.bound_tenant_uuid:
        own = own.filter(home__in=[identity.tenant_id for identity in identities_of(actor)])
    return own.select_related("account", "home", "bridge")


def pending_invitations_for(actor: Actor) -> IdentityInvitationQuerySet:
    pending = IdentityInvitation.objects.having_status(IdentityInvitation.Status.INVITED)
    return invitations_for(actor) & pending.filter(bridge__status=Tenant.Status.ACTIVE)


@unscoped(reason="a stakeholder learns which of its bridges it could claim, and nothing more")
def with_administrators(bridges: Collection[UUID]) -> set[UUID]:
    administrators = Identity.objects.administrators().filter(tenant__in=bridges)
    return set(administrators.values_list("tenant", flat=True).distinct())


def has_administrator(bridge: TenantRef) -> bool:
    with tenant_scope(bridge):
        return Identity.objects.administrators().exists()

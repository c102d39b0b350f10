"""Creates a person's identity when they join a bridge, and revokes it when its basis goes."""

from typing import Any
from uuid import UUID

from django.db.models import Q
from django.dispatch import receiver

from identities.models import Account, Identity
from identities.services import membership_steps
from identities.signals import identities_changing_hands, identities_removed
from tenants.changes import Change
from tenants.export import register_export
from tenants.models import Tenant
from tenants.services.creation import tenant_creators
from tenants.signals import tenant_deleted

from .models import IdentityInvitation, Stakeholder
from .services import found_bridge
from .services.invitations import member_of, revoke
from .services.stakeholders import leave_or_decline
from .signals import identity_joined, stakeholder_left

Reason = IdentityInvitation.Reason

tenant_creators.add(found_bridge, key=Tenant.Type.BRIDGE)
register_export(
    "bridges.stakeholder",
    lambda uuid: Stakeholder.objects.filter(Q(bridge=uuid) | Q(tenant=uuid)).values(),
)
register_export(
    "bridges.identityinvitation",
    lambda uuid: IdentityInvitation.objects.filter(bridge=uuid).values(),
)


@receiver(identity_joined)
def create_identity(invitation: IdentityInvitation, change: Change, **kwargs: Any) -> None:
    member = member_of(invitation.home, account_uuid=invitation.account_id)
    assert invitation.identity_uuid
    identity = Identity(
        uuid=invitation.identity_uuid,
        tenant=invitation.bridge,
        account=invitation.account,
        name=member.name,
        homes=[invitation.home_id, *member.homes],
    )
    membership_steps.create_identities(change, [(identity, [])])


@receiver(stakeholder_left)
def revoke_for_stakeholder(stakeholder: Stakeholder, change: Change, **kwargs: Any) -> None:
    its_people = IdentityInvitation.objects.filter(
        bridge=stakeholder.bridge, home=stakeholder.tenant
    )
    revoke(change, its_people, Reason.STAKEHOLDER_LEFT)


@receiver(identities_removed)
def revoke_for_identities(
    identities: list[Identity], change: Change, reason: str, **kwargs: Any
) -> None:
    tenant_uuid = identities[0].tenant_id
    accounts = [identity.account_id for identity in identities if identity.account_id]
    theirs = IdentityInvitation.objects.filter(account__in=accounts)
    if any(identity.homes for identity in identities):
        # Removed from the bridge directly, not by way of the invitation.
        why = Reason.IDENTITY_LEFT if reason == "left" else Reason.ADMIN_REVOKED
        revoke(change, theirs.filter(bridge=tenant_uuid), why)
    revoke(change, theirs.filter(home=tenant_uuid), Reason.HOME_IDENTITY_REMOVED)


@receiver(identities_changing_hands)
def move_invitations_to_new_account(
    old: Account, new: Account, tenants: list[UUID], change: Change, **kwargs: Any
) -> None:
    """Move invitations along with the home identity. In a bridge with both, the new one stays."""
    moving = IdentityInvitation.objects.filter(account=old, home__in=tenants)
    own = IdentityInvitation.objects.filter(account=new)
    revoke(change, moving.filter(bridge__in=own.live().values("bridge")), Reason.IDENTITY_LEFT)
    expired = IdentityInvitation.Status.EXPIRED
    (moving | own).having_status(expired).update(stored_status=expired)
    moving.update(account=new)


@receiver(tenant_deleted)
def leave_every_bridge(tenant: Tenant, change: Change, **kwargs: Any) -> None:
    stakeholders = (
        Stakeholder.objects.live().filter(tenant=tenant).select_related("bridge", "tenant")
    )
    for stakeholder in stakeholders:
        leave_or_decline(change, stakeholder)

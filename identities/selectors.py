"""Queries that read one actor's own rows across tenants."""

from django.db import DEFAULT_DB_ALIAS
from django.db.models import Q

from tenants.access import Actor
from tenants.isolation import unscoped
from tenants.models import Tenant
from tenants.models.tree import by_display_name

from .models import Account, Identity, Invitation

_OWN_ROWS = unscoped(reason="an actor's own identities and invitations lie in many tenants")


def identities_of(actor: Actor) -> list[Identity]:
    """The actor's identities that its sign-in covers, by tenant name."""
    if actor.uuid is None:
        return []
    own = Q(account=actor.account_uuid) if actor.account_uuid else Q(pk=actor.identity_uuid)
    if bound := actor.bound_tenant_uuid:
        own &= Q(tenant=bound) | Q(homes__contains=[bound])
    identities = Identity.objects.using(DEFAULT_DB_ALIAS).filter(own).select_related("tenant")
    with _OWN_ROWS:
        return list(identities.order_by(*by_display_name("tenant")))


def invitations_for(actor: Actor, *, limit: int | None = None) -> list[Invitation]:
    """The pending invitations to the actor's verified address, newest first."""
    if actor.account_uuid is None or actor.bound_tenant_uuid:
        return []
    verified = Account.objects.filter(pk=actor.account_uuid, email_verified=True).values("email")
    pending = Invitation.objects.having_status(Invitation.Status.PENDING)
    own = pending.filter(email__in=verified, tenant__status=Tenant.Status.ACTIVE)
    with _OWN_ROWS:
        return list(own.select_related("tenant").order_by("-created_at")[:limit])

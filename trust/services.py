"""Every write of the trust app."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from tenants.access import Actor, Rule, clean_patterns, covers, registered_permissions, standing
from tenants.access.permissions import EVERYTHING
from tenants.changes import Change, Lock, change, origins
from tenants.conf import setting
from tenants.errors import Conflict, Invalid, NotFound
from tenants.events.log import append
from tenants.isolation.scopes import TenantRef, uuid_of
from tenants.models import Origin, Tenant

from .access import is_delegable
from .models import Grant

MAX_YEARS = 100
MAX_TRUSTED = 100  # the access list reads them all


def grant_trust(
    *,
    actor: Actor,
    tenant: TenantRef,
    trusted: TenantRef,
    permissions: Iterable[str] | None = None,
    expires_at: datetime | None = None,
) -> Grant:
    """Let the administrators of `trusted` manage `tenant`, and return the grant.

    Needs `Trust.Grant`, which only the tenant's own administrators and system administrators have.
    `permissions` limits the grant to those patterns, and `expires_at` ends it. A bridge neither
    grants nor receives trust.

    Calling it again replaces the terms. If that takes a permission away, whatever the delegates
    have made that gives access ends.
    """
    with change(actor, "Trust.Grant", tenant, lock=Lock.CLOSING) as c:
        other = _find_trusted(c.tenant, trusted)
        pair = _pair(c.tenant, other)
        # Trust that is given again must not revive what the old grant left behind.
        end_expired_grants(c, pair)
        grant = pair.first()
        patterns = _clean_permissions(permissions, grant.permissions if grant else [])
        _check_expiry(expires_at)
        if grant is None:
            if Grant.objects.live().filter(tenant=c.tenant).count() >= MAX_TRUSTED:
                message = _("A tenant trusts at most %d others.") % MAX_TRUSTED
                raise Conflict(message, code="too-many-trusted")
            grant = Grant(tenant=c.tenant, trusted=other)
            _set_terms(c, grant, patterns, expires_at)
            _record(c, grant, "TrustGrantedEvent")
        elif (set(patterns), expires_at) != (set(grant.permissions), grant.expires_at):
            before = _terms(grant)
            _set_terms(c, grant, patterns, expires_at)
            _record(c, grant, "TrustUpdatedEvent", before=before)
            if not all(covers(patterns, held) for held in before["permissions"]):
                origins.end(c, _made_through(grant), "trust-narrowed")
            _made_through(grant).update(expires_at=expires_at)
        return grant


def revoke_trust(*, actor: Actor, tenant: TenantRef, trusted: TenantRef) -> bool:
    """End the trust of `tenant` in `trusted`, and return whether there was any.

    Needs `Trust.Revoke` in either of the two. The services, tokens, webhooks and invitations that
    the delegates made end with it.
    """
    ends_own = standing(actor, tenant).may("Trust.Revoke")
    side = tenant
    if not ends_own:
        other = standing(actor, trusted)
        # A system administrator has both sides, so is here only to hear that the tenant is missing.
        if other.may("Trust.Revoke") and not other.is_system:
            side = trusted
    with change(actor, "Trust.Revoke", side, lock=Lock.CLOSING, even_if_deleted=True) as c:
        _refuse_itself(tenant, trusted)
        end_expired_grants(c, _pair(tenant, trusted))
        return end_grants(
            c, _pair(tenant, trusted), "trust-ended" if ends_own else "trust-given-up"
        )


def end_grants(c: Change, grants: QuerySet[Grant], reason: str) -> bool:
    """End grants and what followed from them. Needs the closing lock."""
    ended = list(grants.select_related("tenant", "trusted"))
    for grant in ended:
        _record(c, grant, "TrustRevokedEvent", reason=reason)
        origins.end(c, _made_through(grant), reason)
        grant.delete()
    return bool(ended)


def end_expired_grants(c: Change, grants: QuerySet[Grant]) -> None:
    """End those of the grants that have run out. They have given nothing since that instant."""
    end_grants(c, grants & Grant.objects.expired(), "trust-expired")


def _pair(tenant: TenantRef, trusted: TenantRef) -> QuerySet[Grant]:
    return Grant.objects.filter(tenant=uuid_of(tenant), trusted=uuid_of(trusted))


def _made_through(grant: Grant) -> QuerySet[Origin]:
    return Origin.objects.filter(rule=Rule.TRUST, context=grant.tenant_id, subject=grant.trusted_id)


def _refuse_itself(tenant: TenantRef, trusted: TenantRef) -> None:
    if uuid_of(tenant) == uuid_of(trusted):
        raise Invalid(_("A tenant cannot trust itself."), code="self-trust")


def _find_trusted(tenant: Tenant, trusted: TenantRef) -> Tenant:
    _refuse_itself(tenant, trusted)
    if tenant.type != Tenant.Type.REGULAR:
        message = _("Neither the system tenant nor a bridge grants trust.")
        raise Invalid(message, code="cannot-grant-trust")
    other = Tenant.objects.filter(pk=uuid_of(trusted)).first()
    if other is None or other.is_deleted:
        raise NotFound(_("There is no such tenant to trust."), code="unknown-tenant")
    if other.is_bridge:
        raise Invalid(_("A bridge cannot be trusted."), code="cannot-receive-trust")
    return other


def _clean_permissions(permissions: Iterable[str] | None, known: list[str]) -> list[str]:
    patterns = [EVERYTHING] if permissions is None else clean_patterns(permissions, known=known)
    if not patterns:
        message = _("Name at least one permission, or leave the list out to allow them all.")
        raise Invalid(message, field="permissions")
    for permission in registered_permissions():
        if permission.name in patterns and not is_delegable(permission):
            message = _("Trust never carries %s.") % permission.name
            raise Invalid(message, code="not-delegable", field="permissions")
    return [EVERYTHING] if EVERYTHING in patterns else patterns


def _check_expiry(expires_at: datetime | None) -> None:
    now = timezone.now()
    if expires_at and not now < expires_at < now + timedelta(days=365 * MAX_YEARS):
        message = _("The expiry must lie in the future, within %d years.") % MAX_YEARS
        raise Invalid(message, field="expires_at")


def _set_terms(c: Change, grant: Grant, patterns: list[str], expires_at: datetime | None) -> None:
    if expires_at is None:
        grant.remind_at = None
    elif expires_at != grant.expires_at:
        # A short grant is not announced as ending the moment that it begins.
        half_way = (expires_at - timezone.now()) / 2
        grant.remind_at = expires_at - min(timedelta(days=setting("TRUST_REMINDER_DAYS")), half_way)
    grant.permissions, grant.expires_at, grant.granted_by = patterns, expires_at, c.actor.label
    grant.save()


def _terms(grant: Grant) -> dict[str, Any]:
    return {"permissions": grant.permissions, "expiresAt": grant.expires_at}


def _record(c: Change, grant: Grant, event: str, **more: object) -> None:
    data = {
        "tenantUuid": grant.tenant_id,
        "name": grant.tenant.name,
        "trustedTenantUuid": grant.trusted_id,
        "trustedName": grant.trusted.name,
        **_terms(grant),
        **more,
    }
    append([c.event(log, event, data) for log in (grant.tenant_id, grant.trusted_id)])

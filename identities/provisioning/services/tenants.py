"""Creates a tenant when a provider first names it, and updates it to match later statements."""

import hashlib
import secrets
from collections.abc import Callable
from typing import Any

from django.db import transaction
from django.utils import timezone

from tenants import SYSTEM_TENANT_UUID
from tenants.access import Actor
from tenants.changes import Lock, change, take_lock
from tenants.errors import Duplicate, Invalid
from tenants.isolation import tenant_scope
from tenants.models import Tenant
from tenants.services import Draft, found_tenants, update_tenant
from tenants.services.creation import check_parent, clean_tenant_name

from ..models import ExternalTenant, Provider
from ..signals import tenant_provisioned
from ..statements import merging
from ..statements.types import TenantStatement, tidy_name
from .locks import turn

# Leaves room for the qualifier.
_QUALIFIED_LENGTH = 100


def accept_tenant_statement(*, provider: Provider, said: TenantStatement) -> ExternalTenant:
    """Create or update a tenant from what a provider said about it, and return its link.

    It checks no permission: the caller must have verified the token or the webhook.
    """
    with turn(provider, said) as (actor, place):
        settle_tenant(actor, place, said)
        return place


def settle_tenant(actor: Actor, place: ExternalTenant, said: TenantStatement) -> None:
    if place.is_purged:
        return
    merging.hear_tenant(place, said)
    wanted = {"name": merging.tenant_name(place), "attributes": merging.tenant_attributes(place)}
    if place.tenant is None:
        _found(actor, place, wanted)
    elif not place.tenant.is_deleted and merging.canonical(wanted) != merging.canonical(
        place.applied
    ):
        _update(actor, place, wanted)
    place.save()


def _found(actor: Actor, place: ExternalTenant, wanted: dict[str, Any]) -> None:
    provider = place.provider
    with change(actor, "Tenant.Create", provider.parent_id or SYSTEM_TENANT_UUID) as c:
        check_parent(c.tenant)

        def found(name: str) -> Tenant:
            tenant = Tenant(
                name=name,
                parent=c.tenant,
                attributes=_merged({}, wanted["attributes"]),
                external_id=place.external_id,
                provisioned_via=actor.via,
            )
            # Its own change, so that losing a race for the name is a refusal like any other.
            with change(actor, "Tenant.Create", c.tenant) as founding:
                found_tenants(founding, [Draft(tenant)])
            return tenant

        place.tenant = tenant = _with_a_free_name(place, wanted["name"], found)
        place.placed_at, place.applied = timezone.now(), wanted
        place.save()
        with tenant_scope(tenant):
            tenant_provisioned.send(
                Tenant, tenant=tenant, provider=provider, external_id=place.external_id, change=c
            )


def _update(actor: Actor, place: ExternalTenant, wanted: dict[str, Any]) -> None:
    assert place.tenant_id
    uuid, before = place.tenant_id, place.applied.get("attributes", {})
    changed = {
        key: value
        for key, value in wanted["attributes"].items()
        if key not in before or merging.canonical(before[key]) != merging.canonical(value)
    }
    if changed:
        take_lock(Lock.TENANT, uuid)
        attributes = _merged(Tenant.objects.get(pk=uuid).attributes, changed)
        update_tenant(actor=actor, tenant=uuid, attributes=attributes)
    if not place.is_linked and wanted["name"] != place.applied.get("name"):
        _with_a_free_name(
            place, wanted["name"], lambda name: update_tenant(actor=actor, tenant=uuid, name=name)
        )
    place.applied = wanted


def _merged(attributes: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    kept = {key: value for key, value in attributes.items() if key not in changes}
    return kept | {key: value for key, value in changes.items() if value is not None}


def _with_a_free_name(
    place: ExternalTenant, name: str | None, use: Callable[[str], Tenant]
) -> Tenant:
    """Try the name, then the name with a qualifier that is this tenant's own."""
    stem = tidy_name((name or f"{place.provider.name} {place.external_id}")[:_QUALIFIED_LENGTH])
    digest = hashlib.sha256(f"{place.provider.slug}:{place.external_id}".encode()).hexdigest()
    for candidate in filter(None, (name, f"{stem} ({digest[:6]})")):
        try:
            with transaction.atomic():
                return use(clean_tenant_name(candidate))
        except (Duplicate, Invalid) as refusal:
            if refusal.field != "name":
                raise
    return use(f"{(stem or '')[:30]} ({secrets.token_hex(6)})")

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
from .locks import locked

# Leaves room for the qualifier.
_QUALIFIED_LENGTH = 100


def accept_tenant_statement(*, provider: Provider, said: TenantStatement) -> ExternalTenant:
    """Create or update a tenant from what a provider said about it, and return its link.

    It checks no permission: the caller must have verified the token or the webhook.
    """
    with locked(provider, said) as (actor, external):
        sync_tenant(actor, external, said)
        return external


def sync_tenant(actor: Actor, external: ExternalTenant, said: TenantStatement) -> None:
    if external.is_purged:
        return
    merging.merge_tenant(external, said)
    wanted = {
        "name": merging.tenant_name(external),
        "attributes": merging.tenant_attributes(external),
    }
    if external.tenant is None:
        _create(actor, external, wanted)
    elif not external.tenant.is_deleted and _differ(wanted, external.applied):
        _update(actor, external, wanted)
    external.save()


def _create(actor: Actor, external: ExternalTenant, wanted: dict[str, Any]) -> None:
    provider = external.provider
    with change(actor, "Tenant.Create", provider.parent_id or SYSTEM_TENANT_UUID) as c:
        check_parent(c.tenant)

        def create(name: str) -> Tenant:
            tenant = Tenant(
                name=name,
                parent=c.tenant,
                attributes=_merged({}, wanted["attributes"]),
                external_id=external.external_id,
                provisioned_via=actor.via,
            )
            # Its own change, so that losing a race for the name is a refusal like any other.
            with change(actor, "Tenant.Create", c.tenant) as creation:
                found_tenants(creation, [Draft(tenant)])
            return tenant

        external.tenant = tenant = _with_a_free_name(external, wanted["name"], create)
        external.placed_at, external.applied = timezone.now(), wanted
        external.save()
        with tenant_scope(tenant):
            tenant_provisioned.send(
                Tenant, tenant=tenant, provider=provider, external_id=external.external_id, change=c
            )


def _update(actor: Actor, external: ExternalTenant, wanted: dict[str, Any]) -> None:
    assert external.tenant_id
    uuid, before = external.tenant_id, external.applied.get("attributes", {})
    changed = {
        key: value
        for key, value in wanted["attributes"].items()
        if key not in before or _differ(before[key], value)
    }
    if changed:
        take_lock(Lock.TENANT, uuid)
        attributes = _merged(Tenant.objects.get(pk=uuid).attributes, changed)
        update_tenant(actor=actor, tenant=uuid, attributes=attributes)
    if not external.is_linked and wanted["name"] != external.applied.get("name"):
        _with_a_free_name(
            external,
            wanted["name"],
            lambda name: update_tenant(actor=actor, tenant=uuid, name=name),
        )
    external.applied = wanted


def _differ(one: object, other: object) -> bool:
    return merging.canonical(one) != merging.canonical(other)


def _merged(attributes: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    kept = {key: value for key, value in attributes.items() if key not in changes}
    return kept | {key: value for key, value in changes.items() if value is not None}


def _with_a_free_name(
    external: ExternalTenant, name: str | None, use: Callable[[str], Tenant]
) -> Tenant:
    """Try the name, then the name with a qualifier that is this tenant's own."""
    stem = tidy_name(
        (name or f"{external.provider.name} {external.external_id}")[:_QUALIFIED_LENGTH]
    )
    digest = hashlib.sha256(f"{external.provider.slug}:{external.external_id}".encode()).hexdigest()
    for candidate in filter(None, (name, f"{stem} ({digest[:6]})")):
        try:
            with transaction.atomic():
                return use(clean_tenant_name(candidate))
        except (Duplicate, Invalid) as refusal:
            if refusal.field != "name":
                raise
    return use(f"{(stem or '')[:30]} ({secrets.token_hex(6)})")

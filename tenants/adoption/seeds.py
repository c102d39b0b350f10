"""Tenants that a migration makes.

A migration may run before the tables that provisioning writes exist. So it saves the tenant's row
alone, and the groups and events follow when `migrate` has nothing left to apply.
"""

from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections, router
from django.db.migrations.executor import MigrationExecutor

from .. import SYSTEM_TENANT_UUID
from ..access import Actor
from ..changes import change
from ..core.validation import name_key
from ..models import Tenant
from ..services.creation import Draft, record_created_tenants
from ..services.system_tenant import ensure_system_tenant
from .errors import AdoptionError

UNPROVISIONED = "migration"
BATCH = 1000


def tenants_in(apps: Any, alias: str) -> Any:
    """The tenants as the migration's own models see them."""
    try:
        model = apps.get_model("tenants", "Tenant")
    except LookupError:
        raise AdoptionError('Add ("tenants", "0001_initial") to its dependencies.') from None
    ensure_system_tenant(using=alias, apps=apps)
    return model._base_manager.using(alias)


def seed(tenants: Any, name: str, **fields: Any) -> Any:
    """An unsaved tenant."""
    return tenants.model(
        name=name, name_key=name_key(name), provisioned_via=UNPROVISIONED, **fields
    )


def provision_seeds(using: str, plan: Any = None, **kwargs: Any) -> None:
    if plan is None or using != DEFAULT_DB_ALIAS or not router.allow_migrate_model(using, Tenant):
        return
    executor = MigrationExecutor(connections[using])
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        return
    waiting = Tenant.objects.using(using).filter(provisioned_via=UNPROVISIONED).order_by("pk")
    while waiting.exists():
        with change(Actor.operator("manage.py migrate"), "Tenant.Create", SYSTEM_TENANT_UUID) as c:
            batch = list(waiting[:BATCH])
            Tenant.objects.filter(pk__in=[t.pk for t in batch]).update(provisioned_via=c.actor.via)
            for tenant in batch:
                tenant.provisioned_via = c.actor.via
            record_created_tenants(c, [Draft(tenant) for tenant in batch])

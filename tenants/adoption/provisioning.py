"""Tenants that a migration creates, and their provisioning once `migrate` has finished.

A migration may run before the tables that provisioning writes exist. So it saves only the tenant's
row, and the groups and events follow when `migrate` has nothing left to apply.
"""

from typing import Any

from django.apps.registry import Apps
from django.db import DEFAULT_DB_ALIAS, connections, router
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Model, QuerySet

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


def historical_tenants(apps: Apps, alias: str) -> QuerySet:
    """The tenants as the migration's own models see them."""
    try:
        model = apps.get_model("tenants", "Tenant")
    except LookupError:
        raise AdoptionError('Add ("tenants", "0001_initial") to its dependencies.') from None
    ensure_system_tenant(using=alias, apps=apps)
    return model._base_manager.using(alias)


def unsaved_tenant(tenants: QuerySet, name: str, **fields: object) -> Model:
    """An unsaved tenant of the historical model, marked as awaiting provisioning."""
    return tenants.model(
        name=name, name_key=name_key(name), provisioned_via=UNPROVISIONED, **fields
    )


def provision_migrated_tenants(using: str, plan: object = None, **kwargs: Any) -> None:
    """Receives post_migrate, and provisions those tenants once no migration is pending."""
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

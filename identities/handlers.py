"""What the identities app reacts to."""

from typing import Any

from django.apps import apps
from django.db import router
from django.db.models.signals import pre_delete
from django.dispatch import receiver

from tenants import SYSTEM_TENANT_GROUP_ADMIN_UUID, SYSTEM_TENANT_UUID
from tenants.access import Actor
from tenants.administrators import register_administrator_check
from tenants.changes import Change, Lock, change, take_lock
from tenants.isolation import tenant_scope
from tenants.services import Draft
from tenants.signals import tenants_added

from .credentials import person
from .models import Account, Identity
from .presence import identities_of
from .services import roster
from .services.grants import keep_an_administrator
from .services.groups import built_in_groups
from .services.members import provision


@receiver(tenants_added)
def _provision(change: Change, drafts: list[Draft], **kwargs: Any) -> None:
    provision(change, drafts)


@register_administrator_check
def _has_administrator() -> bool:
    return Identity.objects.administrators().exists()


@receiver(pre_delete, sender=Account)
def _remove_identities(instance: Account, **kwargs: Any) -> None:
    """A project may delete a user itself. That is a removal from each tenant, with its effects."""
    operator = Actor.operator("account deletion", via="api")
    take_lock(Lock.CLOSING, SYSTEM_TENANT_UUID)
    for identity in identities_of(person(instance)):
        with change(operator, "Identity.Delete", identity.tenant_id, even_if_deleted=True) as c:
            keep_an_administrator(c.tenant, [identity.pk])
            roster.dismiss(c, [identity.pk], "account-deleted")


def ensure_system_groups(using: str, **kwargs: Any) -> None:
    """Done after migrating, not in a migration, so that they are also there after `flush`."""
    try:
        group = kwargs.get("apps", apps).get_model("identities", "Group")
    except LookupError:
        return
    if not router.allow_migrate_model(using, group):
        return
    groups = [group(**fields) for fields in built_in_groups(SYSTEM_TENANT_UUID)]
    groups[0].pk = SYSTEM_TENANT_GROUP_ADMIN_UUID
    with tenant_scope(SYSTEM_TENANT_UUID):
        group._base_manager.using(using).bulk_create(groups, ignore_conflicts=True)

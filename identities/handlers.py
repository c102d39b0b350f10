"""What the identities app reacts to."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from uuid import UUID

from django.apps import apps
from django.contrib.auth import get_user_model
from django.db import DEFAULT_DB_ALIAS, router
from django.db.models import Q
from django.db.models.deletion import Collector, ProtectedError, RestrictedError
from django.db.models.functions import Lower
from django.db.models.signals import post_delete, pre_delete, pre_save
from django.dispatch import receiver
from django.utils.translation import gettext as _

from tenants import SYSTEM_TENANT_GROUP_ADMIN_UUID, SYSTEM_TENANT_UUID
from tenants.access import Actor
from tenants.changes import Change, Lock, change, take_lock
from tenants.errors import Conflict, Refusal
from tenants.export import register_export
from tenants.isolation import current_scope, tenant_scope
from tenants.isolation.deletion import RowPlaceholder, deletion_proposed, error_with_counts
from tenants.models import Tenant
from tenants.services import Draft
from tenants.signals import barrier_raising, origins_ended, tenants_added, tenants_planned

from .credentials.actors import person
from .models import Account, Group, Identity, Invitation, ServiceToken
from .selectors import identities_of
from .services import membership_steps
from .services.addresses import allauth_addresses, sync_addresses
from .services.grant_checks import keep_an_administrator
from .services.groups import built_in_groups
from .services.members import create_groups_and_administrators, foreseen_refusals
from .services.tokens import end_service_tokens

register_export(
    "identities.account",
    lambda tenant: Account.objects.filter(identities__tenant=tenant).values("uuid", "email"),
)


@receiver(tenants_added)
def _set_up_new_tenants(change: Change, drafts: list[Draft], **kwargs: Any) -> None:
    create_groups_and_administrators(change, drafts)


@receiver(barrier_raising)
def _require_own_administrator(change: Change, **kwargs: Any) -> None:
    if not change.by_system and not Identity.objects.administrators().exists():
        message = _("A self-managed tenant needs an administrator of its own.")
        raise Conflict(message, code="administrator-required")


@receiver(pre_delete, sender=Account)
def _remove_identities(instance: Account, **kwargs: Any) -> None:
    """A project may delete a user itself. That is a removal from each tenant, with its effects."""
    operator = Actor.operator("account deletion", via="api")
    take_lock(Lock.CLOSING, SYSTEM_TENANT_UUID)
    for identity in identities_of(person(instance)):
        with (
            _hide_foreign_details(identity.tenant),
            change(operator, "Identity.Delete", identity.tenant_id, even_if_deleted=True) as c,
        ):
            keep_an_administrator(c.tenant, [identity.pk])
            membership_steps.delete_identities(c, [identity.pk], "account-deleted")


@receiver(deletion_proposed, sender=Account)
def _list_deletion_refusals(instances: Collection[Account], **kwargs: Any) -> Sequence[object]:
    """What would stop `_remove_identities`, for the confirmation page of a project's admin."""
    leaving = defaultdict(list)
    for account in instances:
        for identity in identities_of(person(account)):
            leaving[identity.tenant].append(identity)
    refusals = []
    for tenant, identities in leaving.items():
        try:
            with _hide_foreign_details(tenant), tenant_scope(tenant):
                keep_an_administrator(tenant, [identity.pk for identity in identities])
                Collector(using=DEFAULT_DB_ALIAS).collect(identities)
        except Conflict as refusal:
            refusals.append(RowPlaceholder(Tenant, refusal.detail))
        except (ProtectedError, RestrictedError) as error:
            refusals.extend(error.args[1])
    return refusals


@contextmanager
def _hide_foreign_details(tenant: Tenant) -> Iterator[None]:
    """A refusal shows this tenant's rows only in its scope, and its name in no other tenant's."""
    scope = current_scope()
    is_foreign = scope is not None and scope.tenant_uuid not in (None, tenant.pk)
    try:
        yield
    except Conflict as refusal:
        if is_foreign and refusal.code == "last-administrator":
            message = _("Another tenant would have no administrator.")
            raise Conflict(message, code=refusal.code) from None
        raise
    except (ProtectedError, RestrictedError) as error:
        if is_foreign or scope is None:
            raise error_with_counts([error]) from None
        raise


@receiver(post_delete, sender=Account)
def _pass_on_address(instance: Account, **kwargs: Any) -> None:
    if instance.is_local and instance.email:
        address = f"user__{get_user_model().get_email_field_name()}"
        waiting = Account.objects.alias(address=Lower(address)).filter(email="")
        sync_addresses(waiting.filter(address=instance.email))


@receiver(pre_save, sender=Group)
def _replace_group_on_loaddata(instance: Group, raw: bool, using: str, **kwargs: Any) -> None:
    """A fixture's system groups replace those that `migrate` made, while nobody is in them."""
    if raw and instance.key and instance.tenant_id == SYSTEM_TENANT_UUID:
        unused = Group.objects.using(using).filter(tenant=SYSTEM_TENANT_UUID, memberships=None)
        unused.filter(key=instance.key).exclude(pk=instance.pk).delete()


def _replace_address_on_loaddata(sender: Any, instance: Any, raw: bool, **kwargs: Any) -> None:
    """A fixture's row replaces the one that the trigger made when its user's address changed."""
    if raw:
        rivals = Q(email=instance.email) | (Q(primary=True) if instance.primary else Q())
        unproved = sender.objects.using(kwargs["using"]).filter(rivals, verified=False)
        unproved.filter(user=instance.user_id).exclude(pk=instance.pk).delete()


if allauth_addresses():
    pre_save.connect(_replace_address_on_loaddata, allauth_addresses())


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


@receiver(tenants_planned)
def _check_import(
    change: Change,
    drafts: Sequence[Draft],
    refusals: list[tuple[Draft | None, Refusal]],
    **kwargs: Any,
) -> None:
    refusals.extend(foreseen_refusals(change, drafts))


@receiver(origins_ended, sender=Identity)
def _end_identities(change: Change, uuids: list[UUID], reason: str, **kwargs: Any) -> None:
    membership_steps.delete_identities(change, uuids, reason)


@receiver(origins_ended, sender=Invitation)
def _end_invitations(change: Change, uuids: list[UUID], reason: str, **kwargs: Any) -> None:
    membership_steps.revoke_invitations(change, uuids, reason)


@receiver(origins_ended, sender=ServiceToken)
def _end_service_tokens(change: Change, uuids: list[UUID], reason: str, **kwargs: Any) -> None:
    end_service_tokens(change, uuids, reason)

"""Removes deleted tenants for good.

If a purge is killed at any point, the tenant is either whole or gone. The archive is written first.
Then one transaction removes the rows and lists the files, which `file_cleanup` deletes afterwards.
"""

import logging
import os
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from django.apps import apps
from django.core.files import File
from django.core.files.storage import storages
from django.db import DEFAULT_DB_ALIAS, connection, models
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _

from ..access import Actor
from ..changes import Lock, change, take_lock
from ..conf import setting
from ..errors import Conflict
from ..events.log import append
from ..export import export_archive
from ..isolation import unscoped
from ..isolation.fields import is_tenant_owned, references
from ..isolation.introspection import owned_models, table_of
from ..models import Tenant
from ..signals import tenant_purging
from . import file_cleanup
from .lifecycle import retention, tenant_event_data

logger = logging.getLogger("tenantry.purge")


@dataclass
class PurgeResult:
    purged: list[tuple[Tenant, str]] = field(default_factory=list)  # each with its archive
    failed: list[tuple[Tenant, str]] = field(default_factory=list)  # each with the reason
    files_left: int = 0


def due_for_purge(age: timedelta | None = None) -> models.QuerySet[Tenant]:
    """The tenants deleted long enough ago, oldest first, which puts children before parents."""
    latest = timezone.now() - (retention() if age is None else age)
    due = Tenant.objects.filter(status=Tenant.Status.DELETED, deleted_at__lte=latest)
    return due.order_by("deleted_at")


def purge_tenants(*, actor: Actor, tenants: list[Tenant] | None = None) -> PurgeResult:
    """Archive deleted tenants and remove them for good, with their rows and files.

    It purges `tenants` or, by default, every tenant whose retention period is over. The actor must
    be a system administrator. A tenant that is refused or fails raises nothing, and does not hold
    up the others. The result has:

    - `purged`, a list of each purged tenant with the name of its archive;
    - `failed`, a list of each other tenant with the reason;
    - `files_left`, the number of files that the next run must still delete.
    """
    outcome = PurgeResult()
    for tenant in list(due_for_purge()) if tenants is None else tenants:
        try:
            outcome.purged.append((tenant, _purge(actor, tenant)))
        except Exception as error:
            logger.debug("Tenant %s was not purged.", tenant.pk, exc_info=True)
            outcome.failed.append((tenant, " ".join(str(error).split()) or repr(error)))
    outcome.files_left = file_cleanup.delete_listed()
    return outcome


def _purge(actor: Actor, seen: Tenant) -> str:
    # The slow steps take no lock that other tenants' changes could queue behind.
    with change(actor, "Tenant.Delete", seen, lock=Lock.NONE, even_if_deleted=True) as c:
        if not c.by_system:
            raise c.standing.deny("Tenant.Delete", _("Only a system administrator purges."))
        _lock_purge(seen)
        tenant = _still_deleted(seen)
        archive = _write_archive(tenant)
        try:
            tenant_purging.send(Tenant, tenant=tenant, change=c)
            file_cleanup.list_for_deletion(tenant.pk)
            _remove_rows(tenant)
            take_lock(Lock.TENANT, tenant)
            _still_deleted(seen, lock=True)
            _remove_rows(tenant)  # whatever was written meanwhile, such as a visit to its log
            # Nothing about a bridge flows to the root, whose log ordinary members read.
            data = {"tenantUuid": tenant.pk} if tenant.is_bridge else tenant_event_data(tenant)
            assert tenant.parent_id
            append([c.event(tenant.parent_id, "TenantPurgedEvent", data)])
            with unscoped(reason="other tenants' rows may refer to the purged tenant"):
                tenant.delete()
            connection.check_constraints()
        except Exception:
            if archive:
                storages[setting("ARCHIVE_STORAGE")].delete(archive)
            raise
    return archive


def _lock_purge(tenant: Tenant) -> None:
    """Wait for any other purge of this tenant, whose archive this one would replace."""
    with connection.cursor() as cursor:
        key = f"purge:{tenant.pk}"
        cursor.execute("SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))", [key])


def _still_deleted(seen: Tenant, *, lock: bool = False) -> Tenant:
    rows = Tenant.objects.select_for_update() if lock else Tenant.objects.using(DEFAULT_DB_ALIAS)
    tenant = rows.filter(pk=seen.pk).first()
    if tenant is None:
        raise Conflict(_("Another purge has removed it."))
    if not tenant.is_deleted or tenant.deleted_at != seen.deleted_at:
        raise Conflict(_("Only a deleted tenant is purged."))
    if tenant.children.exists():
        raise Conflict(_("Its sub-tenants must be purged first."), code="tenant-has-children")
    return tenant


def _write_archive(tenant: Tenant) -> str:
    """Save the export, under a name that is the same on every attempt and cannot be guessed."""
    if not setting("ARCHIVE_STORAGE"):
        return ""
    storage = storages[setting("ARCHIVE_STORAGE")]
    mark = salted_hmac("tenantry.archive", f"{tenant.pk}:{tenant.deleted_at}", algorithm="sha256")
    name = f"archives/{tenant.pk}-{mark.hexdigest()[:32]}.zip"
    with tempfile.TemporaryFile() as draft:
        draft.writelines(export_archive(tenant.pk))
        draft.seek(0)
        storage.delete(name)
        name = storage.save(name, File(draft))
    # The rows must not be gone from the disk before the archive is on it.
    with suppress(NotImplementedError, FileNotFoundError), Path(storage.path(name)).open() as saved:
        os.fsync(saved)
    return name


def _remove_rows(tenant: Tenant) -> None:
    """Delete by SQL, so that no row is loaded and foreign keys are checked only at the end."""
    _release_shared_rows(tenant)
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL DEFERRED")
        cursor.execute("SELECT set_config('app.purging', %s, true)", [str(tenant.pk)])
        for model in owned_models():
            cursor.execute(f"DELETE FROM {table_of(model)} WHERE tenant_id = %s", [tenant.pk])
        cursor.execute("SELECT set_config('app.purging', '', true)")
    connection.check_constraints()


def _release_shared_rows(tenant: Tenant) -> None:
    """Apply `on_delete` to the rows of shared tables that refer to the tenant's own."""
    for model in apps.get_models():
        for key in () if is_tenant_owned(model) else references(model):
            rows = model._base_manager.filter(**{f"{key.name}__tenant": tenant.pk})
            if key.remote_field.on_delete is models.CASCADE:
                rows.delete()
            elif key.remote_field.on_delete is models.SET_NULL:
                rows.update(**{key.name: None})

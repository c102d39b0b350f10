"""Saves and deletes a project's own tenant-owned rows, for the base viewset and the base admin."""

from collections.abc import Callable
from typing import TypeVar
from uuid import UUID

from django.core.exceptions import FieldDoesNotExist
from django.db.models import Model

from ..access import ANY_WORKSPACE, Actor
from ..changes import Lock, change
from ..isolation.scopes import TenantRef
from ..models import Workspace

M = TypeVar("M", bound=Model)


def domain_of(model: type[Model]) -> str:
    """The first half of a model's permissions: its `permission_domain`, or else its name."""
    return str(getattr(model, "permission_domain", None) or model._meta.object_name)


def has_workspace(model: type[Model]) -> bool:
    try:
        return model._meta.get_field("workspace").related_model is Workspace
    except FieldDoesNotExist:
        return False


def workspace_of(record: Model | None) -> UUID | None:
    return record.workspace_id if record and has_workspace(type(record)) else None  # type: ignore[attr-defined]


def save_record(
    *,
    actor: Actor,
    tenant: TenantRef,
    domain: str,
    save: Callable[[], M],
    existing: M | None = None,
    fields: list[str] | None = None,
) -> M:
    """Call `save` to create or update a project's own record, and return what it returns.

    Needs `<domain>.Create`, or `<domain>.Update` if `existing` is given. The permission must also
    hold in the workspace that the record ends up in. The event names the record and `fields`, and
    holds no values.
    """
    permission = f"{domain}.Update" if existing else f"{domain}.Create"
    workspace = workspace_of(existing) if existing else ANY_WORKSPACE
    with change(actor, permission, tenant, lock=Lock.NONE, workspace=workspace) as c:
        record = save()
        # Only now is it known which workspace the record has landed in.
        c.standing.require(permission, workspace=workspace_of(record))
        event = f"{domain}UpdatedEvent" if existing else f"{domain}CreatedEvent"
        c.record(event, {**record_event_data(record), "fields": sorted(fields or ())})
        return record


def delete_record(
    *,
    actor: Actor,
    tenant: TenantRef,
    domain: str,
    record: Model,
    delete: Callable[[], object] | None = None,
) -> None:
    """Delete a project's own record, by calling `delete` if that is given.

    Needs `<domain>.Delete` in the record's workspace, and records an event.
    """
    workspace = workspace_of(record)
    with change(actor, f"{domain}.Delete", tenant, lock=Lock.NONE, workspace=workspace) as c:
        about = record_event_data(record)
        (delete or record.delete)()
        c.record(f"{domain}RemovedEvent", about)


def record_event_data(record: Model) -> dict[str, str]:
    # No values: the log is read under another permission than the record.
    return {"model": record._meta.label, "id": str(record.pk)}

"""Writes to the built-in JSON records."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from typing import Any
from uuid import UUID, uuid4

from django.utils.translation import gettext as _

from ...access import ANY_WORKSPACE, Actor, standing
from ...changes import Change, Lock, change
from ...errors import Conflict, Invalid
from ...isolation.scopes import TenantRef
from ..access import authorize_record
from ..canonical import canonical
from ..domain_names import clean_domain, typed_domain_error
from ..models import Aggregate, AggregateModel
from ..patches import State, merge
from .workspaces import existing_workspace


class _Keep(Enum):
    WORKSPACE = "keep"


KEEP = _Keep.WORKSPACE


def create_aggregate(
    *,
    actor: Actor,
    tenant: TenantRef,
    domain: str,
    data: State,
    uuid: UUID | None = None,
    workspace_uuid: UUID | None = None,
) -> Aggregate:
    """Create a JSON record, and return it.

    Needs `<domain>.Create`, in the workspace if one is given. Raises `Invalid` if `data` is not a
    JSON object, if the workspace is unknown, or if the domain is malformed, reserved or that of a
    project's model. Raises `TooLarge` for too much data, and `Duplicate` if the UUID is taken.
    """
    domain = clean_domain(domain)
    with change(actor, f"{domain}.Create", tenant, lock=Lock.NONE, workspace=workspace_uuid) as c:
        record = Aggregate.objects.create(
            uuid=uuid or uuid4(),
            domain=domain,
            data=_clean_data(data),
            workspace=existing_workspace(workspace_uuid),
        )
        c.record("AggregateCreatedEvent", event_data(record))
        return record


def update_aggregate(
    *,
    actor: Actor,
    tenant: TenantRef,
    uuid: UUID,
    data: State | None = None,
    replace: bool = False,
    workspace_uuid: UUID | _Keep | None = KEEP,
    expected_version: int | None = None,
) -> Aggregate:
    """Change a JSON record, and return it.

    Needs `Update` in the record's domain, such as `Contract.Update`.

    - `data` is a JSON merge patch or, with `replace=True`, the whole new data.
    - `workspace_uuid` moves the record to that workspace, where the permission must hold too. None
      takes it out of its workspace.
    - `expected_version` raises `Conflict` if the record is at another version.

    Raises `NotFound` if the tenant has no such record, and `Invalid` if the record is of a
    project's own model.
    """
    with _change_json_record(actor, "Update", tenant, uuid, expected_version) as (c, record):
        was = (record.version, record.workspace_id)
        if data is not None:
            record.data = _clean_data(data) if replace else merge(record.data, _clean_data(data))
        if workspace_uuid is not KEEP:
            c.standing.require(f"{record.domain}.Update", workspace=workspace_uuid)
            record.workspace = existing_workspace(workspace_uuid)
        record.save()
        if was != (record.version, record.workspace_id):
            c.record("AggregateUpdatedEvent", event_data(record))
        return record


def delete_aggregate(
    *, actor: Actor, tenant: TenantRef, uuid: UUID, expected_version: int | None = None
) -> None:
    """Delete a JSON record with its history. Its copies in other tenants stay.

    Needs `Delete` in the record's domain. Raises `Conflict` if `expected_version` is given and the
    record is at another version. Raises `NotFound` if the tenant has no such record, and `Invalid`
    if the record is of a project's own model.
    """
    with _change_json_record(actor, "Delete", tenant, uuid, expected_version) as (c, record):
        c.record("AggregateRemovedEvent", event_data(record))
        record.delete()


def event_data(record: AggregateModel) -> dict[str, object]:
    """For the tenant's log. No values: the log is read under another permission."""
    return {
        "aggregateUuid": record.uuid,
        "domain": record.aggregate_domain,
        "version": record.version,
    }


def require_version(record: AggregateModel, expected: int | None) -> None:
    if expected not in (None, record.version):
        message = _("The record has changed: it is at version %(now)d, not %(expected)d.")
        versions = {"now": record.version, "expected": expected}
        raise Conflict(message % versions, code="stale-version")


@contextmanager
def change_of_record(
    actor: Actor, action: str, tenant: TenantRef, uuid: UUID, **options: Any
) -> Iterator[tuple[Change, AggregateModel]]:
    """A change under the permission of the record's domain, with the record locked."""
    _unlocked, decision = authorize_record(standing(actor, tenant), action, uuid)
    with change(actor, decision.permission.name, tenant, workspace=ANY_WORKSPACE, **options) as c:
        record, decision = authorize_record(c.standing, action, uuid, lock=True)
        c.way = decision.way
        yield c, record


@contextmanager
def _change_json_record(
    actor: Actor, action: str, tenant: TenantRef, uuid: UUID, expected_version: int | None
) -> Iterator[tuple[Change, Aggregate]]:
    with change_of_record(actor, action, tenant, uuid, lock=Lock.NONE) as (c, record):
        if not isinstance(record, Aggregate):
            raise typed_domain_error(record.aggregate_domain)
        require_version(record, expected_version)
        yield c, record


def _clean_data(data: object) -> State:
    if not isinstance(data, dict):
        raise Invalid(_("A record's data is a JSON object."), field="data")
    canonical(data)
    return data

"""Copy a record from a stakeholder into a bridge, or from a bridge into a stakeholder."""

from typing import TypedDict, Unpack
from uuid import UUID, uuid4

from django.utils import timezone
from django.utils.translation import gettext as _

from tenants.access import Actor, Rule, Standing
from tenants.aggregates.access import decide, find_record
from tenants.aggregates.models import AggregateEvent, AggregateModel
from tenants.aggregates.models.events import EventType
from tenants.aggregates.services import copying
from tenants.aggregates.services.records import change_of_record, event_data, require_version
from tenants.aggregates.services.workspaces import existing_workspace
from tenants.changes import Change, Lock, change
from tenants.errors import Conflict, Duplicate, Invalid
from tenants.isolation import tenant_scope
from tenants.isolation.scopes import TenantRef
from tenants.models import Tenant, Workspace
from tenants.services.records import has_workspace

from ..models import Stakeholder
from ..selectors import require_bridge
from ..services.stakeholders import require_active


class CopyOptions(TypedDict, total=False):
    destination_uuid: UUID | None
    history: bool
    workspace_uuid: UUID | None
    expected_version: int | None


def import_aggregate(
    *,
    actor: Actor,
    tenant: TenantRef,
    uuid: UUID,
    bridge: TenantRef,
    **options: Unpack[CopyOptions],
) -> AggregateModel:
    """Copy the tenant's record `uuid` into a bridge that the tenant has joined. Return the copy.

    For an `Invoice`, this needs `Invoice.Share` in the tenant and `Invoice.Create` in the bridge.
    The tenant must be the actor's home in the bridge, unless the actor is a system administrator.
    The copy is independent: later edits to either record never reach the other. The options are:

    - `destination_uuid`, the copy's UUID. Repeating a call with the same one returns the first copy
      and makes no second.
    - `history`, which is true by default. If it is false, only the present state is copied.
    - `workspace_uuid`, the workspace that the copy goes into.
    - `expected_version`, which raises `Conflict` if the record is at another version.

    Raises `NotFound` if there is no such record, `Conflict` if the tenant has not joined the
    bridge, and `Duplicate` if something else has the copy's UUID.
    """
    return _authorize_and_copy(actor, EventType.IMPORTED, tenant, bridge, uuid, **options)


def reimport_aggregate(
    *,
    actor: Actor,
    bridge: TenantRef,
    uuid: UUID,
    tenant: TenantRef,
    **options: Unpack[CopyOptions],
) -> AggregateModel:
    """Copy the bridge's record `uuid` into the stakeholder `tenant`, and return the copy.

    For an `Invoice`, this needs `Invoice.Share` in the bridge and `Invoice.Create` in the tenant.
    It makes a new record, and never changes the one that was first shared. The options and the
    refusals are those of `import_aggregate`.
    """
    return _authorize_and_copy(actor, EventType.REIMPORTED, bridge, tenant, uuid, **options)


def home_in(bridge: Standing) -> UUID | None:
    """The stakeholder through which the actor is in the bridge."""
    homes = getattr(bridge.way_by(Rule.MEMBER), "homes", ())
    return homes[0] if homes else None


def _authorize_and_copy(
    actor: Actor,
    arrival: EventType,
    source_tenant: TenantRef,
    destination_tenant: TenantRef,
    uuid: UUID,
    *,
    destination_uuid: UUID | None = None,
    history: bool = True,
    workspace_uuid: UUID | None = None,
    expected_version: int | None = None,
) -> AggregateModel:
    inward = arrival == EventType.IMPORTED
    # With the bridge locked, a retry waits for its first attempt, and a leaver for the copy.
    locks = {"lock": Lock.TENANT, "lock_tenant": destination_tenant if inward else source_tenant}
    with change_of_record(actor, "Share", source_tenant, uuid, **locks) as (out, source):
        create = f"{source.aggregate_domain}.Create"
        with change(
            actor, create, destination_tenant, lock=Lock.NONE, workspace=workspace_uuid
        ) as into:
            _require_joined_home(*((into, out) if inward else (out, into)))
            if destination_uuid and (
                made := _earlier_copy(into, source, destination_uuid, history)
            ):
                return made
            require_version(source, expected_version)
            own = _placement(source, workspace_uuid)
            return _copy(out, into, arrival, source, destination_uuid or uuid4(), history, own)


def _require_joined_home(bridge: Change, stakeholder: Change) -> None:
    require_bridge(bridge.tenant)
    stakeholders = Stakeholder.objects.joined().filter(
        bridge=bridge.tenant, tenant=stakeholder.tenant
    )
    names = {"tenant": stakeholder.tenant.name, "bridge": bridge.tenant.name}
    if not stakeholders.exists():
        message = _("%(tenant)s is not a joined stakeholder of %(bridge)s.")
        raise Conflict(message % names, code="not-a-joined-stakeholder")
    if not bridge.by_system and home_in(bridge.standing) != stakeholder.tenant.pk:
        message = _("%(tenant)s is not your home in %(bridge)s.")
        raise bridge.standing.deny("Data.Share", message % names, code="not-your-home")
    require_active(bridge.tenant, stakeholder.tenant)


def _earlier_copy(
    into: Change, source: AggregateModel, uuid: UUID, history: bool
) -> AggregateModel | None:
    """What an earlier attempt at this same copy made. Anything else with the UUID is refused."""
    events = AggregateEvent.objects.filter(aggregate_uuid=uuid)
    if not events.exists():
        return None
    copy = find_record(uuid)
    arrived = events.filter(is_marker=True).exclude(type=EventType.SHARED).first()
    asked = {
        "sourceTenantUuid": str(source.tenant_id),
        "sourceAggregateUuid": str(source.uuid),
        "history": history,
    }
    if (
        copy
        and arrived
        and asked.items() <= arrived.data.items()
        # Repeating a request must not be a way to read what others have written since.
        and (copy.version == arrived.version or decide(into.standing, "Get", copy))
    ):
        return copy
    raise Duplicate(_("This UUID is already in use."), field="destination_aggregate_uuid")


def _placement(source: AggregateModel, workspace_uuid: UUID | None) -> dict[str, Workspace | None]:
    if workspace_uuid is None:
        return {}
    if not has_workspace(type(source)):
        message = _("%s records are not kept in workspaces.") % source.aggregate_domain
        raise Invalid(message, field="workspace_uuid")
    return {"workspace": existing_workspace(workspace_uuid)}


def _copy(
    out: Change,
    into: Change,
    arrival: EventType,
    source: AggregateModel,
    uuid: UUID,
    history: bool,
    own: dict[str, Workspace | None],
) -> AggregateModel:
    with tenant_scope(out.tenant):
        source = copying.sync_stream(source)
        content_hash = copying.content_hash(source)
        if history:
            copying.require_shareable_history(source)
        taken = {"sourceVersion": source.version, "sourceContentHash": content_hash}
        sent = {
            **_side("destination", into.tenant, uuid),
            **taken,
            "history": history,
        }
        copying.append_marker(source, EventType.SHARED, sent)
    importer = into.way.identity_uuid if into.way else None
    origin = {
        "sourceTenantUuid": str(out.tenant.pk),
        "sourceAggregateUuid": str(source.uuid),
        **taken,
        "importedAt": timezone.now().isoformat().replace("+00:00", "Z"),
        "importedByIdentityUuid": str(importer) if importer else None,
    }
    copy = copying.write_copy(source, uuid=uuid, origin=origin, history=history, **own)
    received = {**origin, **_side("source", out.tenant, source.uuid), "history": history}
    copying.append_marker(copy, arrival, received)
    out.record(EventType.SHARED, {**event_data(source), **sent})
    into.record(arrival, {**event_data(copy), **received})
    return copy


def _side(name: str, tenant: Tenant, uuid: UUID) -> dict[str, str]:
    return {
        f"{name}TenantUuid": str(tenant.pk),
        f"{name}TenantName": tenant.name,
        f"{name}AggregateUuid": str(uuid),
    }

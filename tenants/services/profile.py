"""Changing a tenant's names, attributes and barrier."""

import json
from typing import Any

from django.utils.translation import gettext as _

from ..access import Actor
from ..changes import Change, Lock, change
from ..errors import Conflict, NotFound
from ..isolation.scopes import TenantRef
from ..models import Tenant
from ..signals import barrier_raising
from .attributes import clean_attributes
from .creation import clean_display_name, clean_tenant_name
from .lifecycle import load_tenant, refuse_system, tenant_event_data
from .moves import end_closed_ways


def update_tenant(
    *,
    actor: Actor,
    tenant: TenantRef,
    name: str | None = None,
    attributes: dict[str, Any] | None = None,
    self_managed: bool | None = None,
    audit_visible_to_ancestors: bool | None = None,
    display_name: str | None = None,
) -> Tenant:
    """Change the values that are given, and return the tenant. None leaves a value as it is.

    - `name`, `display_name` and `attributes` need `Tenant.Update`. `attributes` replaces all the
      attributes. An empty `display_name` goes back to the name.
    - `self_managed` raises or lowers the barrier, and needs `Tenant.SetBarrier`. Raising it ends
      the services, tokens, webhooks and invitations that ancestors made behind it.
    - `audit_visible_to_ancestors` lets ancestors read the log through the barrier. It needs
      `Tenant.SetBarrier`, and only the tenant itself or a system administrator may set it.

    Raises `Duplicate` if the name is taken. Raises `Conflict` for a barrier with no administrator
    behind it, for a change to a bridge's barrier, and for a new name or a barrier on the system
    tenant.
    """
    barrier = self_managed is not None or audit_visible_to_ancestors is not None
    only_barrier = barrier and name is None and display_name is None and attributes is None
    permission = "Tenant.SetBarrier" if only_barrier else "Tenant.Update"
    with change(actor, permission, tenant, lock=Lock.CLOSING if barrier else Lock.TENANT) as c:
        found = load_tenant(c)
        before = _profile(found)
        if name is not None and (name := clean_tenant_name(name)) != found.name:
            refuse_system(found, _("The system tenant cannot be renamed."))
            found.name = name
        # A display name that equals the name follows a rename. The database sees to that.
        following = found.name if before["displayName"] == before["name"] else found.display_name
        shown = (
            following if display_name is None else clean_display_name(display_name) or found.name
        )
        if shown != following:
            found.display_name = shown
        if attributes is not None:
            found.attributes = clean_attributes(attributes)
        if self_managed is not None and self_managed != found.self_managed:
            _check_barrier(c, raising=self_managed)
            found.self_managed = self_managed
        if audit_visible_to_ancestors not in (None, found.audit_visible_to_ancestors):
            _check_audit(c)
            found.audit_visible_to_ancestors = bool(audit_visible_to_ancestors)
        after = _profile(found)
        changed = [field for field in after if not _same(after[field], before[field])]
        if not changed:
            return found
        found.save(update_fields=_COLUMNS)
        if found.display_name != shown:  # the old name is kept as display name, so must not follow
            found.display_name = shown
            found.save(update_fields=["display_name"])
        data = {
            **tenant_event_data(found),
            **{field: after[field] for field in changed},
            "patchedFields": changed,
            "before": {field: before[field] for field in changed},
        }
        c.record("TenantUpdatedEvent", data)
        if found.self_managed and "selfManaged" in changed:
            end_closed_ways(c, "barrier-raised")
        return found


def set_attribute(*, actor: Actor, tenant: TenantRef, key: str, value: object) -> Tenant:
    """Set one attribute to any JSON value, and return the tenant.

    Needs `Tenant.Update`. Raises `Invalid` if the value is not JSON, or if the attributes would be
    too many or too large.
    """
    with change(actor, "Tenant.Update", tenant) as c:
        found = load_tenant(c)
        before = found.attributes
        found.attributes = clean_attributes({**before, key: value})
        if not _same(found.attributes, before):
            found.save(update_fields=["attributes"])
            was = {"before": {"value": before[key]}} if key in before else {}
            c.record("TenantAttributeSetEvent", {"key": key, "value": value, **was})
        return found


def remove_attribute(*, actor: Actor, tenant: TenantRef, key: str) -> Tenant:
    """Remove one attribute, and return the tenant.

    Needs `Tenant.Update`. Raises `NotFound` if the tenant has no such attribute.
    """
    with change(actor, "Tenant.Update", tenant) as c:
        found = load_tenant(c)
        if key not in found.attributes:
            raise NotFound(_("This tenant has no such attribute."))
        value = found.attributes.pop(key)
        found.save(update_fields=["attributes"])
        c.record("TenantAttributeRemovedEvent", {"key": key, "before": {"value": value}})
        return found


_COLUMNS = ["name", "display_name", "attributes", "self_managed", "audit_visible_to_ancestors"]


def _profile(tenant: Tenant) -> dict[str, object]:
    return {
        "name": tenant.name,
        "displayName": tenant.display_name,
        "attributes": tenant.attributes,
        "selfManaged": tenant.self_managed,
        "auditVisibleToAncestors": tenant.audit_visible_to_ancestors,
    }


def _same(one: object, other: object) -> bool:
    # To Python, 1 equals True.
    return json.dumps(one, sort_keys=True) == json.dumps(other, sort_keys=True)


def _check_barrier(c: Change, *, raising: bool) -> None:
    """Refuse a change of barrier that is not allowed.

    An ancestor that tries to lower one never gets here, because the barrier stops its permission.
    """
    c.standing.require("Tenant.SetBarrier")
    refuse_system(c.tenant, _("The system tenant cannot be self-managed."))
    if c.tenant.is_bridge:
        raise Conflict(_("A bridge is always self-managed."), code="tenant-is-bridge")
    if raising:
        barrier_raising.send(Tenant, change=c)


def _check_audit(c: Change) -> None:
    way = c.standing.require("Tenant.SetBarrier").way
    if c.tenant.is_bridge:
        raise Conflict(_("A bridge's log is its own."), code="tenant-is-bridge")
    if Change(c.actor, c.tenant, c.standing, way).outsider_uuid:
        reason = _("Only the tenant itself decides whether its ancestors read its log.")
        raise c.standing.deny("Tenant.SetBarrier", reason)

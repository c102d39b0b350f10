"""Creates, changes and deletes groups."""

from collections.abc import Iterable
from typing import Any
from uuid import UUID, uuid4

from django.utils.translation import gettext as _

from tenants.access import Actor, clean_patterns
from tenants.access.permissions import EVERYTHING
from tenants.changes import change
from tenants.core.validation import clean_name
from tenants.errors import Conflict, Invalid, NotFound
from tenants.isolation.scopes import TenantRef

from .. import permissions as defaults
from ..models import Group

MAX_GROUPS_IN_TENANT = 500


def built_in_groups(tenant_uuid: UUID) -> list[dict[str, object]]:
    """The fields of a new tenant's groups, Administrators first."""
    return [
        {
            "tenant_id": tenant_uuid,
            "key": key,
            "name": key.title(),
            "permissions": [*held],
            "reach": reach,
        }
        for key, held, reach in (
            ("administrators", [EVERYTHING], "subtree"),
            ("members", defaults.MEMBERS, "tenant"),
            ("viewers", defaults.VIEWERS, "tenant"),
        )
    ]


def create_group(
    *,
    actor: Actor,
    tenant: TenantRef,
    name: str,
    permissions: Iterable[str] = (),
    reach: str = Group.Reach.TENANT,
    uuid: UUID | None = None,
) -> Group:
    """Create a group and return it. Needs `Group.Create`.

    `permissions` are patterns, such as `Invoice.Get` or `Invoice.*`. `reach` is `tenant`, or
    `subtree` to cover the sub-tenants too. The actor must hold each of the permissions with that
    reach, or `Forbidden` is raised. A name that is taken raises `Duplicate`.
    """
    with change(actor, "Group.Create", tenant) as c:
        group = Group(
            uuid=uuid or uuid4(),
            name=clean_name(name),
            permissions=clean_patterns(permissions),
            reach=_clean_reach(reach),
        )
        c.standing.require_to_grant(group.permissions, subtree=reach == Group.Reach.SUBTREE)
        if Group.objects.count() >= MAX_GROUPS_IN_TENANT:
            message = _("A tenant has at most %d groups.") % MAX_GROUPS_IN_TENANT
            raise Conflict(message, code="too-many-groups")
        group.save(force_insert=True)
        c.record("GroupAddedEvent", about_group(group))
        return group


def update_group(
    *,
    actor: Actor,
    tenant: TenantRef,
    uuid: UUID,
    name: str | None = None,
    permissions: Iterable[str] | None = None,
    reach: str | None = None,
) -> Group:
    """Change a group's name, permissions or reach, and return it. Needs `Group.Update`.

    An argument of None changes nothing. The actor must hold whatever the change adds, or
    `Forbidden` is raised. Renaming a built-in group, or changing the permissions of Administrators,
    raises `Conflict`.
    """
    with change(actor, "Group.Update", tenant) as c:
        group = _find(uuid)
        before = about_group(group)
        if name is not None:
            group.name = clean_name(name)
        if permissions is not None:
            group.permissions = clean_patterns(permissions, known=group.permissions)
        if reach is not None:
            group.reach = _clean_reach(reach)
        if about_group(group) == before:
            return group
        if group.key and group.name != before["name"]:
            raise Conflict(
                _("A built-in group keeps its name."), code="built-in-group", field="name"
            )
        if group.is_administrators and group.permissions != [EVERYTHING]:
            message = _("Administrators always hold every permission.")
            raise Conflict(message, code="built-in-group", field="permissions")
        subtree = group.reach == Group.Reach.SUBTREE
        # Narrowing the administrators' reach cannot be undone from inside, so it takes as much.
        regranted = group.reach != before["reach"] and (subtree or group.is_administrators)
        granted = [p for p in group.permissions if regranted or p not in before["permissions"]]
        delegates = group.memberships.filter(identity__account__in=c.standing.delegates)
        giver = c.standing.toward(delegates.values_list("identity__account", flat=True))
        giver.require_to_grant(granted, subtree=subtree or regranted)
        group.save()
        c.record("GroupUpdatedEvent", {**about_group(group), "before": before})
        return group


def delete_group(*, actor: Actor, tenant: TenantRef, uuid: UUID) -> None:
    """Delete a group; its members stay in the tenant. Needs `Group.Delete`.

    A built-in group raises `Conflict`.
    """
    with change(actor, "Group.Delete", tenant) as c:
        group = _find(uuid)
        if group.key:
            raise Conflict(_("A built-in group cannot be deleted."), code="built-in-group")
        c.record("GroupRemovedEvent", about_group(group))
        group.delete()


def about_group(group: Group) -> dict[str, Any]:
    return {
        "groupUuid": group.pk,
        "name": group.name,
        "permissions": group.permissions,
        "reach": group.reach,
    }


def _find(uuid: UUID) -> Group:
    if group := Group.objects.filter(pk=uuid).first():
        return group
    raise NotFound(_("There is no such group in this tenant."))


def _clean_reach(reach: str) -> str:
    if reach not in Group.Reach.values:
        raise Invalid(_("The reach is tenant or subtree."), field="reach")
    return reach

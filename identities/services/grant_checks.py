"""Checks which groups an actor may give or take away."""

from collections.abc import Collection, Iterable
from uuid import UUID

from django.utils.translation import gettext as _

from tenants.access import Standing
from tenants.errors import Conflict, Invalid
from tenants.models import Tenant

from ..models import Group, Identity

MAX_GROUPS = 100

GroupRef = Group | UUID


def find_groups(groups: Iterable[GroupRef]) -> list[Group]:
    """The groups of the tenant in scope. Another tenant's reads as a missing one."""
    uuids = {group.pk if isinstance(group, Group) else group for group in groups}
    if len(uuids) > MAX_GROUPS:
        raise Invalid(_("At most %d groups may be listed.") % MAX_GROUPS, field="groups")
    found = list(Group.objects.filter(pk__in=uuids).order_by("name__folded"))
    if missing := uuids - {group.pk for group in found}:
        message = _("This tenant has no group %s.") % min(missing)
        raise Invalid(message, code="unknown-group", field="groups")
    return found


def groups_or_members(groups: Iterable[GroupRef] | None = None) -> list[Group]:
    """Like `find_groups`, but None stands for the built-in group Members."""
    if groups is None:
        return list(Group.objects.filter(key=Group.Key.MEMBERS))
    return find_groups(groups)


def require_to_add_directly(standing: Standing) -> None:
    if not standing.is_system:
        reason = _("Only a system administrator adds a person directly. Invite them instead.")
        raise standing.deny("Identity.Create", reason)


def require_to_grant(
    standing: Standing,
    groups: Iterable[Group],
    *,
    to_person: bool,
    workspace_uuid: UUID | None = None,
) -> None:
    for group in groups:
        subtree = group.reach == Group.Reach.SUBTREE and workspace_uuid is None
        standing.require_to_grant(
            group.permissions,
            subtree=subtree,
            workspace_uuid=workspace_uuid,
        )
        # Administrators also use trust, and those of the root are system administrators.
        if group.is_administrators and to_person and workspace_uuid is None:
            require_administrator(standing, _("Only an administrator may make another."))


def require_administrator(standing: Standing, reason: str) -> None:
    if not standing.is_administrator:
        raise standing.deny("Identity.Update", reason, code="exceeds-own-permissions")


def keep_an_administrator(tenant: Tenant, leaving: Collection[UUID]) -> None:
    """Refuse to take away the last administrator. Call it in the tenant's scope and lock."""
    if tenant.is_bridge or tenant.is_deleted:
        return
    administrators = Identity.objects.administrators()
    if (
        administrators.filter(pk__in=leaving).exists()
        and not administrators.exclude(pk__in=leaving).exists()
    ):
        message = _("%s would have no administrator. Make someone else one first.") % tenant.name
        raise Conflict(message, code="last-administrator")

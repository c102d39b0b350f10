"""Adds and removes a workspace's members: the identities that hold a group in it."""

from collections.abc import Iterable
from uuid import UUID

from django.db.models import Prefetch, QuerySet
from django.utils.translation import gettext as _

from tenants.access import Actor
from tenants.changes import Change, change
from tenants.errors import Duplicate, Invalid, NotFound
from tenants.isolation.scopes import TenantRef
from tenants.models import Workspace
from tenants.services.workspaces import find_workspace

from ..models import Group, Identity, Membership
from .grant_checks import GroupRef, find_groups, require_to_grant
from .membership_steps import about_groups, about_identity


def members_of(workspace: Workspace) -> QuerySet[Identity]:
    """Return the members of a workspace, ready for `workspace_groups`. It checks no permission."""
    here = Membership.objects.filter(workspace=workspace)
    memberships = Prefetch(
        "memberships",
        here.select_related("group").order_by("group__name__folded"),
        "workspace_memberships",
    )
    members = Identity.objects.filter(pk__in=here.values("identity"))
    return members.select_related("account__user").prefetch_related(memberships)


def find_member(workspace: Workspace, identity_uuid: UUID) -> Identity:
    """Return one member of a workspace, or raise `NotFound`. It checks no permission."""
    if member := members_of(workspace).filter(pk=identity_uuid).first():
        return member
    raise NotFound(_("This workspace has no such member."))


def add_workspace_member(
    *,
    actor: Actor,
    tenant: TenantRef,
    workspace_uuid: UUID,
    identity_uuid: UUID,
    groups: Iterable[GroupRef] | None = None,
) -> Identity:
    """Give an identity groups in one workspace only, and return it. Needs `Workspace.Update`.

    `groups` are groups or their UUIDs, by default Members. The actor must hold, in that workspace,
    every permission that they give. Raises `Duplicate` if the identity is in the workspace already.
    """
    with change(actor, "Workspace.Update", tenant) as c:
        workspace = find_workspace(workspace_uuid)
        identity = Identity.objects.filter(pk=identity_uuid).first()
        if identity is None:
            message = _("There is no such identity in this tenant.")
            raise Invalid(message, code="unknown-identity", field="identity_uuid")
        if members_of(workspace).filter(pk=identity.pk).exists():
            message = _("%s is already in this workspace.") % identity
            raise Duplicate(message, code="already-a-member", field="identity_uuid")
        chosen = _chosen(Group.objects.filter(key=Group.Key.MEMBERS) if groups is None else groups)
        _set_groups(c, workspace, identity, [], chosen, "WorkspaceMemberAddedEvent")
        return find_member(workspace, identity.pk)


def update_workspace_member(
    *,
    actor: Actor,
    tenant: TenantRef,
    workspace_uuid: UUID,
    identity_uuid: UUID,
    groups: Iterable[GroupRef],
) -> Identity:
    """Replace a member's groups in a workspace, and return the member. Needs `Workspace.Update`.

    At least one group must remain, and the actor must hold whatever the new ones give.
    """
    with change(actor, "Workspace.Update", tenant) as c:
        workspace = find_workspace(workspace_uuid)
        member = find_member(workspace, identity_uuid)
        had, chosen = workspace_groups(member), _chosen(groups)
        if set(had) != set(chosen):
            _set_groups(c, workspace, member, had, chosen, "WorkspaceMemberUpdatedEvent")
        return find_member(workspace, member.pk)


def remove_workspace_member(
    *, actor: Actor, tenant: TenantRef, workspace_uuid: UUID, identity_uuid: UUID
) -> None:
    """Take away a member's groups in a workspace. Needs `Workspace.Update`.

    The identity stays in the tenant.
    """
    with change(actor, "Workspace.Update", tenant) as c:
        workspace = find_workspace(workspace_uuid)
        member = find_member(workspace, identity_uuid)
        _set_groups(
            c, workspace, member, workspace_groups(member), [], "WorkspaceMemberRemovedEvent"
        )


def workspace_groups(member: Identity) -> list[Group]:
    """The groups held in the workspace by an identity that `members_of` returned."""
    return [m.group for m in member.workspace_memberships]  # type: ignore[attr-defined]


def _chosen(groups: Iterable[GroupRef]) -> list[Group]:
    if chosen := find_groups(groups):
        return chosen
    raise Invalid(_("Choose at least one group."), field="groups")


def _set_groups(
    c: Change, workspace: Workspace, who: Identity, had: list[Group], now: list[Group], event: str
) -> None:
    added = [group for group in now if group not in had]
    giver = c.standing.toward([who.account_id])
    to_person = who.account_id is not None
    require_to_grant(giver, added, to_person=to_person, workspace_uuid=workspace.pk)
    Membership.objects.filter(identity=who, workspace=workspace).exclude(group__in=now).delete()
    Membership.objects.bulk_create(
        Membership(identity=who, group=group, workspace=workspace) for group in added
    )
    where = {"workspaceUuid": workspace.pk, "workspaceName": workspace.name}
    c.record(event, {**about_identity(who), **about_groups(now), **where})

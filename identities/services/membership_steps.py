"""The steps that create, regroup and delete identities, for services that have authorised them."""

from collections.abc import Collection, Sequence
from uuid import UUID

from django.utils.translation import gettext as _

from tenants.changes import Change, origins
from tenants.core.bulk_insert import insert
from tenants.errors import Conflict, NotFound
from tenants.events.log import append
from tenants.isolation import tenant_scope
from tenants.models import Origin, Tenant

from ..models import Group, Identity, Invitation, Membership, ServiceToken
from ..signals import identities_removed, identity_removed


def find_identity(uuid: UUID) -> Identity:
    if identity := Identity.objects.with_groups().filter(pk=uuid).first():
        return identity
    raise NotFound(_("There is no such identity in this tenant."))


def refuse_in_bridge(tenant: Tenant) -> None:
    if tenant.is_bridge:
        message = _("People join a bridge by an identity invitation, through their home tenant.")
        raise Conflict(message, code="tenant-is-bridge")


def about_identity(identity: Identity) -> dict[str, object]:
    return {
        "identityUuid": identity.pk,
        "accountUuid": identity.account_id,
        "email": identity.email,
        "name": identity.name,
        "kind": identity.kind,
    }


def about_groups(groups: Collection[Group]) -> dict[str, object]:
    return {"groupUuids": [g.pk for g in groups], "groupNames": [g.name for g in groups]}


def create_identities(c: Change, identities: Sequence[tuple[Identity, Collection[Group]]]) -> None:
    """Save identities in their groups. Each names its tenant, which the scope must cover."""
    insert(identity for identity, _groups in identities)
    insert(
        Membership(tenant_id=identity.tenant_id, identity=identity, group=group)
        for identity, groups in identities
        for group in groups
    )
    append(
        [
            c.event(
                i.tenant_id, "IdentityCreatedEvent", {**about_identity(i), **about_groups(groups)}
            )
            for i, groups in identities
        ]
    )


def set_groups(c: Change, identity: Identity, groups: Collection[Group]) -> None:
    """Make these the identity's groups in the whole tenant, leaving its workspaces alone."""
    had = identity.groups
    added = [group for group in groups if group not in had]
    dropped = [group for group in had if group not in groups]
    if not (added or dropped):
        return
    Membership.objects.filter(identity=identity, workspace=None, group__in=dropped).delete()
    Membership.objects.bulk_create(Membership(identity=identity, group=group) for group in added)
    data = {
        **about_identity(identity),
        **about_groups(groups),
        "added": [group.name for group in added],
        "removed": [group.name for group in dropped],
    }
    append([c.event(identity.tenant_id, "IdentityGroupsChangedEvent", data)])


def delete_identities(c: Change, uuids: Collection[UUID], reason: str) -> None:
    """Delete identities of the tenant in scope, and what rests on them. Needs the closing lock."""
    identities = list(Identity.objects.filter(pk__in=uuids).select_related("account"))
    if not identities:
        return
    tenant_uuid = identities[0].tenant_id
    origins.end(c, Origin.objects.filter(rule=origins.BRIDGE, identity_uuid__in=uuids), reason)
    tokens = ServiceToken.objects.filter(identity__in=uuids)
    origins.forget(ServiceToken, tokens.values_list("pk", flat=True))
    origins.forget(Identity, uuids)
    # An invitation from before must not let the person straight back in.
    addresses = [identity.email for identity in identities if identity.email]
    stale = Invitation.objects.filter(email__in=addresses, stored_status="pending")
    revoke_invitations(c, list(stale.values_list("pk", flat=True)), reason)
    Identity.objects.filter(pk__in=uuids).delete()
    append(
        [
            c.event(tenant_uuid, "IdentityRemovedEvent", {**about_identity(i), "reason": reason})
            for i in identities
        ]
    )
    identities_removed.send(Identity, identities=identities, change=c, reason=reason)
    with tenant_scope(tenant_uuid):
        for identity in identities:
            identity_removed.send(Identity, identity=identity, change=c, reason=reason)


def revoke_invitations(c: Change, uuids: Collection[UUID], reason: str) -> None:
    """Revoke those of the invitations that are still pending."""
    pending = Invitation.objects.filter(pk__in=uuids, stored_status=Invitation.Status.PENDING)
    events = [
        c.event(i.tenant_id, "InvitationRemovedEvent", {**about_invitation(i), "reason": reason})
        for i in pending
    ]
    pending.update(stored_status=Invitation.Status.REVOKED)
    origins.forget(Invitation, uuids)
    append(events)


def about_invitation(invitation: Invitation) -> dict[str, object]:
    return {"invitationUuid": invitation.pk, "email": invitation.email}

"""How the activity log words the events of the identities app."""

from collections.abc import Callable

from django.utils.translation import gettext_lazy as _

from tenants.admin import register_sentences
from tenants.admin.base.parts import Text
from tenants.models import Event


def _created(event: Event) -> Text:
    if event.data.get("kind") == "service":
        return _("{actor} created the service {name}.")
    if event.data.get("email") == event.actor.get("name"):
        return _("{who} joined.")
    return _("{actor} added {who}.")


def _removed(event: Event) -> Text:
    reason = event.data.get("reason")
    if reason == "left":
        return _("{who} left.")
    if reason in ("removed", "admin-revoked"):
        return _("{actor} removed {who}.")
    return _("{who} was removed after a change by {actor} ({reason}).")


def _token(own: Text, of_service: Text) -> Callable[[Event], Text]:
    return lambda event: of_service if "identityName" in event.data else own


register_sentences(
    {
        "IdentityCreatedEvent": _created,
        "IdentityRemovedEvent": _removed,
        "IdentityProfileUpdatedEvent": _("{actor} changed the name of {who} to {name}."),
        "IdentityGroupsChangedEvent": _("{actor} set the groups of {who}: {groupNames}."),
        "GroupAddedEvent": _("{actor} created the group {name}."),
        "GroupUpdatedEvent": _("{actor} changed the group {name}."),
        "GroupRemovedEvent": _("{actor} deleted the group {name}."),
        "InvitationCreatedEvent": _("{actor} invited {email}."),
        "InvitationResentEvent": _("{actor} sent {email} their invitation again."),
        "InvitationRemovedEvent": _("{actor} ended the invitation to {email}."),
        "InvitationAcceptedEvent": _("{email} accepted their invitation."),
        "InvitationDeclinedEvent": _("{email} declined their invitation."),
        "TokenIssuedEvent": _token(
            _("{actor} issued the personal token {name}."),
            _("{actor} issued the token {name} for {identityName}."),
        ),
        "TokenRevokedEvent": _token(
            _("{actor} revoked the personal token {name}."),
            _("{actor} revoked the token {name} of {identityName}."),
        ),
        "SecondFactorAddedEvent": _("{actor} turned on a second factor for {email}."),
        "SecondFactorRemovedEvent": _("{actor} turned off the second factor of {email}."),
        "WorkspaceMemberAddedEvent": _("{actor} added {who} to {workspaceName}, in {groupNames}."),
        "WorkspaceMemberUpdatedEvent": _("{actor} put {who} in {groupNames} in {workspaceName}."),
        "WorkspaceMemberRemovedEvent": _("{actor} removed {who} from {workspaceName}."),
    }
)

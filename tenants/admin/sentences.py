"""How the log tells of tenants, their secrets and their workspaces."""

from django.utils.translation import gettext_lazy as _

from ..models import Event
from .base.parts import Text
from .base.sentences import register_sentences


def _updated(event: Event) -> Text:
    data = event.data
    match data.get("patchedFields"):
        case ["name"]:
            return _("{actor} renamed {before.name} to {name}.")
        case ["displayName"]:
            return _("{actor} set the display name of {name} to {displayName}.")
        case ["attributes"]:
            return _("{actor} changed the attributes of {name}.")
        case ["auditVisibleToAncestors"] if data["auditVisibleToAncestors"]:
            return _("{actor} opened the log of {name} to the tenants above.")
        case ["auditVisibleToAncestors"]:
            return _("{actor} closed the log of {name} to the tenants above.")
        case ["selfManaged"] if data["selfManaged"]:
            return _("{actor} raised the barrier of {name}.")
        case ["selfManaged"]:
            return _("{actor} lowered the barrier of {name}.")
        case [*_fields]:
            return _("{actor} changed {name}: {patchedFields}.")
    return _("{actor} changed {name}.")


def _moved(event: Event) -> Text:
    if "before" not in event.data:
        return _("{actor} moved {name} under {parentName}.")
    if "parentName" not in event.data:
        return _("{actor} moved {name} away from {before.parentName}.")
    return _("{actor} moved {name} from {before.parentName} to {parentName}.")


def _suspended(event: Event) -> Text:
    if "reason" in event.data:
        return _("{actor} suspended {name}: {reason}")
    return _("{actor} suspended {name}.")


def _removed(event: Event) -> Text:
    if "reason" in event.data:
        return _("{actor} deleted {name}: {reason}")
    return _("{actor} deleted {name}.")


def _purged(event: Event) -> Text:
    if "name" in event.data:
        return _("{name} was removed for good, by {actor}.")
    return _("A bridge was removed for good, by {actor}.")


register_sentences(
    {
        "CommandRunEvent": _("An operator ran the command {command} in this tenant."),
        "TenantCreatedEvent": _("{actor} created the tenant {name}."),
        "TenantUpdatedEvent": _updated,
        "TenantMovedEvent": _moved,
        "TenantSuspendedEvent": _suspended,
        "TenantResumedEvent": _("{actor} resumed {name}."),
        "TenantRemovedEvent": _removed,
        "TenantRestoredEvent": _("{actor} restored {name}."),
        "TenantPurgedEvent": _purged,
        "TenantExportedEvent": _("{actor} exported {name}."),
        "TenantAttributeSetEvent": _("{actor} set the attribute {key}."),
        "TenantAttributeRemovedEvent": _("{actor} removed the attribute {key}."),
        "TenantSecretSetEvent": _("{actor} set the secret {secretKey}."),
        "TenantSecretRemovedEvent": _("{actor} removed the secret {secretKey}."),
        "TenantSecretRevealedEvent": _("{actor} revealed the secret {secretKey}."),
        "SecretsKeyRotatedEvent": _("{actor} moved the stored secrets to the key {keyId}."),
        "ClosureRepairedEvent": _("{actor} repaired the tree's closure table."),
        "WorkspaceAddedEvent": _("{actor} created the workspace {name}."),
        "WorkspaceUpdatedEvent": _("{actor} changed the workspace {name}."),
        "WorkspaceRemovedEvent": _("{actor} deleted the workspace {name}."),
    }
)

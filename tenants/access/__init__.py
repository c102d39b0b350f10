"""Decides what an actor may do in a tenant. Apps add their permissions and access rules here."""

from .actors import (
    Actor,
    ActorKind,
    actor_for_token,
    actor_of,
    renewed,
)
from .audit import authorize, note_entry, note_shown, readable
from .decisions import ANY_WORKSPACE, Decision, Standing, Workspaces
from .permissions import (
    Kind,
    Permission,
    clean_patterns,
    covers,
    permission_named,
    register_permission,
    registered_permissions,
)
from .rules import AccessRule, reachable_tenants, register_rule, standing, standings
from .ways import Holding, Rule, Source, Way

__all__ = [
    "ANY_WORKSPACE",
    "AccessRule",
    "Actor",
    "ActorKind",
    "Decision",
    "Holding",
    "Kind",
    "Permission",
    "Rule",
    "Source",
    "Standing",
    "Way",
    "Workspaces",
    "actor_for_token",
    "actor_of",
    "authorize",
    "clean_patterns",
    "covers",
    "note_entry",
    "note_shown",
    "permission_named",
    "reachable_tenants",
    "readable",
    "register_permission",
    "register_rule",
    "registered_permissions",
    "renewed",
    "standing",
    "standings",
]

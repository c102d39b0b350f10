"""A way in: one reason why an actor might be allowed in a tenant."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import ClassVar, NamedTuple
from uuid import UUID

from .. import SYSTEM_TENANT_NAME, SYSTEM_TENANT_UUID
from .permissions import EVERYTHING, Permission, covers


class Rule(StrEnum):
    """In the order in which they are tried."""

    SYSTEM = "system"
    MEMBER = "member"
    ANCESTOR = "ancestor"
    TRUST = "trust"


class Holding(NamedTuple):
    """Permissions held through one group or grant."""

    name: str
    permissions: tuple[str, ...]
    subtree: bool = False
    workspace_uuid: UUID | None = None


class Source(NamedTuple):
    """What a way in depends on. What is made through the way ends when this does."""

    rule: str
    subject_uuid: UUID
    identity_uuid: UUID | None = None
    expires_at: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class Way:
    """Each rule is a subclass. Reasons are for the log and for those who may ask why."""

    rule: ClassVar[Rule]

    subject_uuid: UUID
    subject_name: str
    identity_uuid: UUID | None = None
    holdings: tuple[Holding, ...] = ()
    administrator: bool = False

    def closed(self) -> str:
        """Why this way gives nothing at present, or "" if it is open."""
        return ""

    def stops(self, permission: Permission) -> str:
        """Why this way cannot carry the permission whatever the groups hold, or ""."""
        return ""

    def can_pass_on(self, pattern: str, *, subtree: bool, workspace_uuid: UUID | None) -> bool:
        return any(
            covers(holding.permissions, pattern)
            and (holding.subtree or not subtree)
            and holding.workspace_uuid in (None, workspace_uuid)
            for holding in self.holdings
        )

    def sources(self) -> list[Source]:
        return []


@dataclass(frozen=True, kw_only=True)
class SystemWay(Way):
    rule = Rule.SYSTEM

    subject_uuid: UUID = SYSTEM_TENANT_UUID
    subject_name: str = SYSTEM_TENANT_NAME
    holdings: tuple[Holding, ...] = (Holding("Administrators", (EVERYTHING,), subtree=True),)
    administrator: bool = True

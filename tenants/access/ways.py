"""A way in: one reason why an actor might be allowed in a tenant."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import ClassVar, NamedTuple
from uuid import UUID

from django.utils.translation import gettext as _

from .. import SYSTEM_TENANT_NAME, SYSTEM_TENANT_UUID
from .permissions import EVERYTHING, Permission, covers


class Rule(StrEnum):
    """The kinds of way into a tenant, in the order in which they are tried."""

    SYSTEM = "system"
    MEMBER = "member"
    ANCESTOR = "ancestor"
    TRUST = "trust"


class Holding(NamedTuple):
    """The permissions held through one group or grant, which `name` names in explanations.

    `permissions` are patterns, such as `Invoice.Get` or `Invoice.*`. With `subtree` they also hold
    over the tenant's subtree. With `workspace_uuid` they hold only in that workspace.
    """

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
    """One reason why an actor may be in a tenant, and the permissions that it gives there.

    An `AccessRule` returns instances of a subclass, which is a frozen, keyword-only dataclass. The
    subclass sets `rule` and defines `path`. It overrides `closed` and `stops` to refuse, and ends
    each with a call of `super()`. Their reasons go to the log, and to those who may ask why.

    A permission is allowed if some way is not closed, does not stop the permission, and has a
    holding that covers it. A way checks nothing else by itself. So `closed` must refuse a tenant
    that is not active, and an actor whose `bound_tenant_uuid` names another tenant.

    Attributes:
        rule: The `Rule` under which the way is tried and logged. Under `Rule.TRUST` a visit
            leaves an entry in the tenant's log. `Rule.SYSTEM` makes a system administrator.
        subject_uuid: The tenant that the actor comes from. For a member it is the tenant itself.
        subject_name: The name of that tenant.
        identity_uuid: The actor's identity in that tenant.
        holdings: The permissions that the way gives, as one `Holding` for each group or grant.
        administrator: Whether the actor counts as an administrator of the tenant.
        expires_at: When the way ends, for display. The way itself must be closed by then.
        made_through: For a service that a delegate made, the delegate's ways. The service never
            gets further than they would.
        deactivated: Set only to explain the access of an inactive user, who cannot sign in.
    """

    rule: ClassVar[Rule]

    subject_uuid: UUID
    subject_name: str
    identity_uuid: UUID | None = None
    holdings: tuple[Holding, ...] = ()
    administrator: bool = False
    expires_at: datetime | None = None
    made_through: tuple["Way", ...] = ()
    deactivated: bool = False

    @property
    def inside(self) -> bool:
        """Whether the way leads to the tenant's data, and not only to what barriers let through."""
        return True

    @property
    def delegates(self) -> set[UUID]:
        """The accounts that act through this way by trust, in person or by a service."""
        return {account for way in self.made_through for account in way.delegates}

    @property
    def path(self) -> str:
        """The way in a few words for the admin to show, such as "Member of acme"."""
        raise NotImplementedError

    def starts_in(self, tenant_uuid: UUID) -> bool:
        """Whether the way follows from an identity in that tenant."""
        return tenant_uuid == self.subject_uuid

    def closed(self) -> str:
        """Why this way gives nothing at present, or "" if it is open."""
        if self.deactivated:
            return "the user is deactivated."
        return _first_delegate_reason(way.closed() for way in self.made_through)

    def stops(self, permission: Permission) -> str:
        """Why this way cannot carry the permission whatever the groups hold, or ""."""
        return _first_delegate_reason(way.stops(permission) for way in self.made_through)

    def can_pass_on(self, pattern: str, *, subtree: bool, workspace_uuid: UUID | None) -> bool:
        """Whether the actor holds enough by this way to grant the pattern to someone else."""
        return all(
            way.can_pass_on(pattern, subtree=subtree, workspace_uuid=workspace_uuid)
            for way in self.made_through
        ) and any(
            covers(holding.permissions, pattern)
            and (holding.subtree or not subtree)
            and holding.workspace_uuid in (None, workspace_uuid)
            for holding in self.holdings
        )

    def sources(self) -> list[Source]:
        """What the way depends on. Tokens, services and the like made through it record these."""
        return []


def _first_delegate_reason(reasons: Iterable[str]) -> str:
    return next((f"a delegate made this credential, and {r}" for r in reasons if r), "")


@dataclass(frozen=True, kw_only=True)
class SystemWay(Way):
    rule = Rule.SYSTEM

    subject_uuid: UUID = SYSTEM_TENANT_UUID
    subject_name: str = SYSTEM_TENANT_NAME
    holdings: tuple[Holding, ...] = (Holding("Administrators", (EVERYTHING,), subtree=True),)
    administrator: bool = True

    @property
    def path(self) -> str:
        return _("System administrator")

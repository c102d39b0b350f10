"""The registry of permissions, and the patterns by which groups hold them."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from enum import StrEnum

from django.core.exceptions import ImproperlyConfigured
from django.utils.functional import Promise
from django.utils.translation import gettext as _

from ..core.registry import Registry
from ..errors import Invalid

EVERYTHING = "*.*"
# Stands for every domain of business data, which an open set of models and aggregates makes up.
BUSINESS = "Data"
MAX_PATTERNS = 500

_WORD = r"[A-Za-z][A-Za-z0-9_]{0,63}"
_NAME = re.compile(rf"{_WORD}\.{_WORD}")
_PATTERN = re.compile(rf"(\*|{_WORD})\.(\*|{_WORD})")

# Reserved whether or not their apps are installed, so that installing one widens no group.
PLATFORM_DOMAINS = frozenset(
    {
        *("Access", "Bridge", "Domain", "Event", "Group", "Identity", "IdentityInvitation"),
        *("IdentityProvider", "Invitation", "Secret", "Stakeholder", "Tenant", "Token", "Trust"),
        *("Usage", "Webhook", "Workspace"),
    }
)


class Kind(StrEnum):
    """The kind of data, which decides whether a barrier stops an ancestor."""

    DATA = "data"  # it does
    AUDIT = "audit"  # it does, unless the tenant opened its log
    METADATA = "metadata"  # it does not
    LIFECYCLE = "lifecycle"  # the tenant's own barrier does not; one above it does


@dataclass(frozen=True, kw_only=True)
class Permission:
    """Something that an actor may be allowed to do. `register_permission` explains the fields."""

    name: str
    description: str | Promise = ""
    kind: Kind = Kind.DATA
    from_above: bool = False  # never held in the actor's own tenant
    delegable: bool = True  # whether trust can carry it
    decide: Callable[..., bool | None] | None = None

    @property
    def domain(self) -> str:
        return self.name.partition(".")[0]

    @property
    def action(self) -> str:
        return self.name.partition(".")[2]


_registry: Registry[Permission] = Registry()


def register_permission(
    name: str,
    description: str | Promise = "",
    *,
    kind: Kind | str = Kind.DATA,
    from_above: bool = False,
    delegable: bool = True,
    decide: Callable[..., bool | None] | None = None,
) -> Permission:
    """Declare a permission, named `Domain.Action`, so that the group editor offers it.

    `kind` says whether a barrier stops an ancestor. With `from_above`, only an ancestor holds the
    permission, never the tenant's own members. With `delegable=False`, trust does not carry it.

    `decide(actor, tenant, way)` is asked for each way in that is open for this kind of data. It
    returns True or False, or None to leave the matter to the actor's groups. It is not asked about
    a system administrator.

    Raises `ImproperlyConfigured` if the name is malformed, or is already declared in one of the
    domains that Tenantry reserves, as `Tenant.Get` is.
    """
    if not _NAME.fullmatch(name):
        raise ImproperlyConfigured(f"A permission is named Domain.Action, not {name!r}.")
    permission = Permission(
        name=name,
        description=description,
        kind=Kind(kind),
        from_above=from_above,
        delegable=delegable,
        decide=decide,
    )
    if permission.domain in PLATFORM_DOMAINS and name in _registry:
        raise ImproperlyConfigured(f"The permission {name} belongs to Tenantry.")
    _registry.add(permission, key=name)
    return permission


def registered_permissions() -> list[Permission]:
    """Return every registered permission, sorted by domain."""
    return sorted(_registry.values(), key=lambda permission: permission.domain)


def permission_named(name: str) -> Permission:
    """Return the registered permission of that name, or else a plain one over business data.

    Raises `Invalid` for a malformed name, or for an unknown one in one of Tenantry's domains.
    """
    if permission := _registry.get(name):
        return permission
    if not _NAME.fullmatch(name) or name.partition(".")[0] in PLATFORM_DOMAINS:
        raise Invalid(_("%r is not a permission.") % name[:150], code="unknown-permission")
    return Permission(name=name)


def is_business(domain: str) -> bool:
    return domain != "*" and domain not in PLATFORM_DOMAINS


def covers(held: Iterable[str], wanted: str) -> bool:
    """Return whether the `held` patterns include `wanted`, which is a permission or a pattern."""
    domain, _dot, action = wanted.partition(".")
    domains = ("*", domain, BUSINESS) if is_business(domain) else ("*", domain)
    enough = {f"{d}.{a}" for d in domains for a in ("*", action)}
    return not enough.isdisjoint(held)


def clean_patterns(
    patterns: Iterable[object], *, field: str = "permissions", known: Collection[str] = ()
) -> list[str]:
    """Validate permission patterns, and return them without repeats. A bad one raises `Invalid`.

    `field` is the field that the error names. The patterns in `known` pass unchecked: they are held
    already, and may belong to an app that is not installed.
    """
    cleaned = list(dict.fromkeys(EVERYTHING if p == "*" else str(p).strip() for p in patterns))
    if len(cleaned) > MAX_PATTERNS:
        raise Invalid(_("At most %d permissions may be listed.") % MAX_PATTERNS, field=field)
    for pattern in cleaned:
        domain, _dot, action = pattern.partition(".")
        unknown = domain in PLATFORM_DOMAINS and action != "*" and pattern not in _registry
        if pattern not in known and (unknown or not _PATTERN.fullmatch(pattern)):
            message = _("%r is not a permission. Write Domain.Action, with * for either half.")
            raise Invalid(message % pattern[:150], code="unknown-permission", field=field)
    return cleaned

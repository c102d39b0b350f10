"""Merges statements so that their order and their repetition make no difference.

Each fact keeps the greatest (time, rank, value) stated for it, and a greatest value does not depend
on the order in which it is sought. The rank settles a tie in favour of less access. Nothing here
touches the database.
"""

import json
from datetime import UTC, datetime
from typing import Any

from identities.models import Group

from ..models import ExternalAccount, ExternalMember, ExternalTenant, Provider
from .types import MemberStatement, TenantStatement

_ATTRIBUTE = "attribute:"


def canonical(value: object) -> str:
    return json.dumps(value, sort_keys=True)


def _stamp(at: datetime) -> str:
    """Text that sorts as the times do."""
    return at.astimezone(UTC).isoformat(timespec="microseconds")


def _merge_fact(
    facts: dict[str, Any], name: str, value: object, at: datetime, rank: int = 0
) -> bool:
    """Store the value unless a greater (time, rank, value) is there. Return whether it was."""
    offered = [_stamp(at), rank, canonical(value)]
    if name in facts and facts[name] >= offered:
        return False
    facts[name] = offered
    return True


def _value(facts: dict[str, Any], name: str) -> Any:
    return json.loads(facts[name][2]) if name in facts else None


def merge_tenant(external: ExternalTenant, said: TenantStatement) -> bool:
    """Merge a statement into the row, without saving. Return whether it changed anything."""
    stated = {_ATTRIBUTE + key: value for key, value in said.attributes.items()}
    if said.name:
        stated["token_name" if said.by_token else "name"] = said.name
    won = [_merge_fact(external.facts, name, value, said.at) for name, value in stated.items()]
    return any(won)


def tenant_name(external: ExternalTenant) -> str | None:
    """Tokens often carry a short form of the name, so theirs serves only until a webhook's does."""
    name: str | None = _value(external.facts, "name") or _value(external.facts, "token_name")
    return name


def tenant_attributes(external: ExternalTenant) -> dict[str, Any]:
    """None is the value of one that was removed."""
    names = [name for name in external.facts if name.startswith(_ATTRIBUTE)]
    return {name.removeprefix(_ATTRIBUTE): _value(external.facts, name) for name in names}


def merge_account(user: ExternalAccount, said: MemberStatement) -> bool:
    """Like `merge_tenant`, for a user's address."""
    if said.email is None:
        return False
    news = _merge_fact(user.facts, "email", said.email, said.at)
    if (verified := said.email_verified) is not None:
        proved = said.email if verified else None
        news |= _merge_fact(user.facts, "verified", proved, said.at, int(not verified))
    return news


def address(user: ExternalAccount) -> tuple[str, bool]:
    """The address, and whether the provider calls that very address verified."""
    email = _value(user.facts, "email") or ""
    return email, _value(user.facts, "verified") == email


def merge_member(provider: Provider, member: ExternalMember, said: MemberStatement) -> bool:
    """Like `merge_tenant`, for a member's presence, name and roles."""
    at, facts = said.at, member.facts
    if said.removed:
        news = member.outlives_removal(at)
        member.removed_at = at if news else member.removed_at
        return news
    news = member.present_at is None or at > member.present_at
    member.present_at = at if news else member.present_at
    if said.name:
        news |= _merge_fact(facts, "name", said.name, at)
    if said.enabled is not None:
        news |= _merge_fact(facts, "enabled", said.enabled, at, int(not said.enabled))
    if said.roles is not None:
        rank = int(Group.Key.ADMINISTRATORS not in provider.groups_for(said.roles))
        news |= _merge_fact(facts, "roles", [said.roles, said.tenant.by_token], at, rank)
    elif said.tenant.by_token:
        news |= _merge_fact(facts, "token_without_roles", True, at)
    return news


def _since_removal(member: ExternalMember) -> dict[str, Any]:
    removal = _stamp(member.removed_at) if member.removed_at else ""
    return {name: fact for name, fact in member.facts.items() if fact[0] > removal}


def member_name(member: ExternalMember) -> str:
    return _value(_since_removal(member), "name") or ""


def is_enabled(member: ExternalMember) -> bool:
    return _value(_since_removal(member), "enabled") is not False


def roles(member: ExternalMember) -> list[str]:
    """A provider drops the claim along with the last role, so that undoes an earlier token's roles.

    It does not undo a webhook's: some providers put no roles in their tokens at all.
    """
    facts = _since_removal(member)
    stated, by_token = _value(facts, "roles") or ([], False)
    if by_token and facts.get("token_without_roles", [""])[0] >= facts["roles"][0]:
        return []
    return list(stated)

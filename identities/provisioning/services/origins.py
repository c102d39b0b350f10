"""Pauses and ends the service tokens that were issued under a provider's sign-in.

Such a token works only while the provider vouches for its maker. Each use checks that the maker is
enabled. The other conditions are written to the token's origin here.
"""

from datetime import datetime
from uuid import UUID

from django.db.models import QuerySet

from identities.models import ServiceToken
from tenants.changes import Change, origins
from tenants.isolation import unscoped
from tenants.models import Origin
from tenants.models.origins import SERVICE_TOKEN

from ..models import ExternalMember, Provider
from ..statements.types import UNDATED


def made_through(provider: Provider) -> QuerySet[Origin]:
    tenants = provider.tenants.values("tenant")
    return Origin.objects.filter(rule=origins.PROVIDER, subject__in=tenants)


def made_by(*identity_uuids: UUID) -> QuerySet[Origin]:
    return Origin.objects.filter(rule=origins.PROVIDER, identity_uuid__in=identity_uuids)


def pause_or_resume(provider: Provider) -> None:
    """Pause or resume the tokens, after a change to the provider."""
    made = made_through(provider)
    made.update(expires_at=UNDATED)
    if provider.is_enabled:
        members = ExternalMember.objects.filter(
            place__provider=provider, identity_uuid__in=made.values("identity_uuid")
        )
        resume(*(member for member in members if provider.is_met_by(member.shown_claims)))


def resume(*members: ExternalMember) -> None:
    made_by(*(m.identity_uuid for m in members if m.identity_uuid)).update(expires_at=None)


def end(c: Change, made: QuerySet[Origin], reason: str) -> None:
    """Revoke the tokens. A webhook that they made stays held, for someone to take over."""
    origins.end(c, made.filter(model=SERVICE_TOKEN), reason)
    made.update(expires_at=UNDATED, identity_uuid=None)


def end_if_older(c: Change, identity_uuid: UUID, at: datetime, reason: str) -> None:
    """End all of an identity's tokens if one is from before `at`: it may have issued the rest."""
    made = made_by(identity_uuid)
    tokens = ServiceToken.objects.filter(pk__in=made.values("object_uuid"), created_at__lte=at)
    with unscoped(reason="someone's service tokens may lie in any tenant that they reach"):
        found = tokens.exists()
    if found:
        end(c, made, reason)

"""Finds everyone with a way into a tenant, without asking the access function about each.

Identities that agree in all that a rule reads share a bucket. The function is asked about one from
each bucket, so the number of questions follows the variety of a tenant's people, not their number.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS
from django.db.models import Count, Min, Q, QuerySet, TextField
from django.db.models.expressions import RawSQL
from django.db.models.functions import Cast

from tenants.access import Actor, ActorKind, Kind, Rule, Standing, Way, registered_permissions
from tenants.access.rules import standings, subjects
from tenants.isolation import unscoped
from tenants.models import Tenant

from ..access import DISABLED_AT_HOME
from ..models import Group, Identity, Membership

ALL_TENANTS = unscoped(reason="those who can reach a tenant have their identities in many others")

# A rule that reads another column of an identity must add it here.
_PROFILE = f"""md5(concat_ws('|',
    identities_identity.tenant_id, identities_identity.kind, identities_identity.is_enabled,
    identities_identity.may_use_trust, identities_identity.homes,
    {DISABLED_AT_HOME.format(i="identities_identity")},
    CASE WHEN identities_identity.account_id IS NULL AND EXISTS (
        SELECT FROM tenants_origin o WHERE o.object_uuid = identities_identity.uuid
    ) THEN identities_identity.uuid END,
    ARRAY(SELECT DISTINCT m.group_id || ':' || (m.workspace_id IS NULL)
          FROM identities_membership m WHERE m.tenant_id = identities_identity.tenant_id
           AND m.identity_id = identities_identity.uuid ORDER BY 1)))"""


@dataclass(frozen=True)
class Bucket:
    """Identities with the same `profile`, a hash of all that the rules read, and one open way."""

    profile: str
    size: int
    example: Identity
    way: Way

    @property
    def key(self) -> tuple[str, Rule]:
        return self.profile, self.way.rule


class TenantAccess:
    """Everyone with an open way into one tenant, in buckets.

    Use it in the scope `ALL_TENANTS`, after authorising whatever will be shown of it.
    """

    def __init__(self, tenant: Tenant, only: Q | None = None) -> None:
        self.tenant = tenant
        homes = subjects(tenant)
        # An outsider gets in only by a group that reaches down, or as an administrator.
        reaching = Membership.objects.filter(
            Q(group__reach=Group.Reach.SUBTREE) | Q(group__key=Group.Key.ADMINISTRATORS),
            tenant__in=homes - {tenant.pk},
        )
        self.candidates: QuerySet[Any] = (
            Identity.objects.using(DEFAULT_DB_ALIAS)
            .filter(Q(tenant=tenant) | Q(pk__in=reaching.values("identity")), tenant__in=homes)
            .filter(only or Q())
            .active()
            .annotate(profile=RawSQL(_PROFILE, [], TextField()))
        )
        self.buckets = self._buckets()

    def identities(self, buckets: Collection[Bucket]) -> QuerySet[Identity]:
        return self.candidates.filter(
            tenant__in={bucket.way.subject_uuid for bucket in buckets},
            profile__in={bucket.profile for bucket in buckets},
        )

    def _buckets(self) -> list[Bucket]:
        profiles = self.candidates.order_by().values_list("profile")
        rows = list(profiles.annotate(size=Count("*"), example=Min(Cast("pk", TextField()))))
        identities = Identity.objects.using(DEFAULT_DB_ALIAS)
        examples = identities.in_bulk([row[2] for row in rows])
        found = standings_of(examples.values(), self.tenant)
        return [
            Bucket(profile, size, examples[uuid], way)
            for profile, size, text in rows
            if (uuid := UUID(text)) in found
            for way in found[uuid].open_ways
            if way.identity_uuid == uuid and _gives_something(found[uuid], way)
        ]


def standings_of(identities: Iterable[Identity], tenant: Tenant) -> dict[UUID, Standing]:
    """Return each identity's standing, by its UUID, under the widest sign-in it could have."""
    actors = {identity.pk: _actor_for(identity) for identity in identities}
    found = {each.actor: each for each in standings(list(set(actors.values())), [tenant.pk])}
    return {uuid: found[actor] for uuid, actor in actors.items() if actor in found}


def _actor_for(identity: Identity) -> Actor:
    if identity.account_id:
        return Actor(kind=ActorKind.PERSON, label="", account_uuid=identity.account_id)
    return Actor(kind=ActorKind.SERVICE, label="", identity_uuid=identity.pk, trusted=False)


def _gives_something(found: Standing, way: Way) -> bool:
    alone = Standing(found.actor, found.tenant_uuid, found.tenant, (way,))
    passing = (p.name for p in registered_permissions() if p.kind != Kind.DATA)
    return way.inside or any(map(alone.may, passing))

"""Checks that the resource named in an AuthZEN question lies in the scope of its decision."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.apps import apps
from django.core.exceptions import ValidationError
from django.db import DEFAULT_DB_ALIAS
from django.db.models import Model, Q, QuerySet
from django.db.models.expressions import RawSQL

from tenants import SYSTEM_TENANT_UUID
from tenants.access import Decision, Kind, Rule, Standing
from tenants.access.permissions import is_business
from tenants.isolation import unscoped
from tenants.isolation.fields import is_tenant_owned
from tenants.isolation.introspection import is_built_in
from tenants.isolation.scopes import Barriers
from tenants.models import Tenant
from tenants.services.records import domain_of, has_workspace

ANY_ID = "*"

_TENANT_TYPES = ("tenant", "access", "usage")
_RECORD_TYPES = ("aggregate", "data")
_UNRESERVED = ("account", "delivery", "service")  # a project's permissions may begin with these
_OUR_APP = re.compile(r"^(aggregates|bridges|identities|tenants|tenantry[a-z]+)\.")
_JSON_RECORD = "aggregates.Aggregate"
_INVITED_OR_JOINED = Q(status__in=["invited", "joined"])
# For each type, where to find it: the model, the column of its id, that of its tenant, and a
# condition. Labels stand for the models, since their apps are optional.
_LOCATIONS: dict[str, list[tuple[str, str, str, Q]]] = {
    "account": [("identities.Identity", "account", "tenant", Q())],
    "bridge": [
        ("tenants.Tenant", "pk", "pk", Q(type="bridge")),
        ("bridges.Stakeholder", "bridge", "tenant", _INVITED_OR_JOINED),
    ],
    "stakeholder": [("bridges.Stakeholder", "tenant", "bridge", Q())],
    "identityinvitation": [("bridges.IdentityInvitation", "pk", "bridge", Q())],
    "trust": [
        ("trust.Grant", "trusted", "tenant", Q()),
        ("trust.Grant", "tenant", "trusted", Q()),
    ],
    **{
        name: [(label, "uuid", "tenant", Q())]
        for name, label in {
            "asset": "aggregates.Asset",
            "delivery": "tenantry_webhooks.Delivery",
            "domain": "tenantry_domains.Domain",
            "event": "tenants.Event",
            "group": "identities.Group",
            "identity": "identities.Identity",
            "invitation": "identities.Invitation",
            "service": "identities.Identity",
            "servicetoken": "identities.ServiceToken",
            "token": "identities.ServiceToken",
            "webhook": "tenantry_webhooks.Webhook",
            "workspace": "tenants.Workspace",
        }.items()
    },
}


@dataclass
class ResourceScope:
    """An allowing decision's scope, and the standing of the caller who asks about it."""

    decision: Decision
    caller: Standing
    barriers: Barriers
    statuses: list[str]

    def contains(self, type: str, id: str) -> bool:
        """False for a missing resource and for another tenant's alike. True if we cannot know."""
        if id == ANY_ID:
            return True
        with unscoped(reason="each look-up names the tenants of the decision"):
            return self._holds(type, id) or self._is_made_up(type, id)

    def _is_made_up(self, type: str, id: str) -> bool:
        """AuthZEN requires an id even to list or to create, where there is no row to name."""
        action = self.decision.permission.action
        if action not in ("List", "Create"):
            return False
        if not (_as_uuid(id) or re.search(r"\d", id)) or self._holds("Tenant", id):
            return True
        # Creating a row with a key that is taken would tell as much.
        return action == "Create" and not _AllTenants(**vars(self))._holds(type, id)

    def _holds(self, type: str, id: str) -> bool:
        name, uuid = _normalised(type), _as_uuid(id)
        if name in _TENANT_TYPES:
            tenants = _rows(Tenant).filter(pk__in=self._tenants(self._to_tenants))
            return tenants.filter(pk=uuid).exists()
        if name == "identityprovider":
            return self.decision.tenant_uuid == SYSTEM_TENANT_UUID
        # Under a project's permission, an "account" or an "event" may well be the project's.
        may_be_theirs = is_business(self.decision.permission.domain)
        if name in _LOCATIONS and not (may_be_theirs and (uuid is None or name in _UNRESERVED)):
            return uuid is not None and any(self._is_at(uuid, *at) for at in _LOCATIONS[name])
        return self._contains_record(type, id, uuid)

    def _is_at(self, uuid: UUID, label: str, key: str, owner: str, condition: Q) -> bool:
        model = _installed(label)
        return (
            model is not None and self._own(model, owner).filter(condition, **{key: uuid}).exists()
        )

    def _contains_record(self, type: str, id: str, uuid: UUID | None) -> bool:
        name = _normalised(type)
        owned = [model for model in apps.get_models() if is_tenant_owned(model)]
        if name in _RECORD_TYPES:
            records = (model for model in owned if hasattr(model, "shared_fields"))
            return any(self._own(model).filter(uuid=uuid).exists() for model in records)
        theirs = [model for model in owned if not is_built_in(model)]
        named = [
            m for m in theirs if name in (_normalised(domain_of(m)), _normalised(m._meta.label))
        ]
        if asked := [(model, key) for model in named if (key := _key(model, id, uuid))]:
            return any(self._own(model).filter(key).exists() for model, key in asked)
        if uuid is None or (model := _installed(_JSON_RECORD)) is None:
            return True
        # A JSON record's domain is free text, so another service's type may have the same name.
        own = self._own(model).filter(domain__iexact=type)
        if own.filter(uuid=uuid).exists():
            return True
        return not (own.exists() or _rows(model).filter(domain__iexact=type, uuid=uuid).exists())

    def _own(self, model: type[Model], owner: str = "tenant") -> QuerySet[Any]:
        """What lies inside the scope's tenants. No answer tells of the inside of a barrier."""
        decision, rows = self.decision, _rows(model)
        assert decision.way
        if not decision.way.inside and decision.permission.kind != Kind.AUDIT:
            return rows.none()
        passes = self.caller.is_system and decision.rule == Rule.SYSTEM
        tenants = self._tenants(self.barriers if passes else Barriers.ALL)
        rows = rows.filter(**{f"{owner}__in": tenants})
        if not passes and hasattr(model, "for_system_administrators"):
            rows = rows.exclude(model.for_system_administrators())
        if decision.workspace_uuids is None:
            return rows
        if model._meta.label == "tenants.Workspace":
            return rows.filter(pk__in=decision.workspace_uuids)
        if has_workspace(model):
            return rows.filter(workspace__in=decision.workspace_uuids)
        return rows.none() if is_business(decision.permission.domain) else rows

    @property
    def _to_tenants(self) -> Barriers:
        """Only a system administrator finds bridges, whomever they ask about."""
        hidden = self.barriers == Barriers.NONE and not self.caller.is_system
        return Barriers.BRIDGES if hidden else self.barriers

    def _tenants(self, barriers: Barriers) -> object:
        root = self.decision.tenant_uuid
        if not self.decision.subtree:
            return [root] if self.statuses else []
        arguments = [root, str(barriers), self.statuses]
        return RawSQL("SELECT tenantry_reach(%s, %s, %s::text[])", arguments)


class _AllTenants(ResourceScope):
    def _own(self, model: type[Model], owner: str = "tenant") -> QuerySet[Any]:
        return _rows(model)

    def _tenants(self, barriers: Barriers) -> object:
        return Tenant.objects.values("pk")


def _key(model: type[Model], id: str, uuid: UUID | None) -> Q | None:
    """None if the id cannot be one of this model's, like a slug where keys are numbers."""
    if uuid and any(field.name == "uuid" for field in model._meta.fields):
        return Q(uuid=uuid)
    if model._meta.pk.column:  # a composite key has none
        with suppress(ValidationError):
            return Q(pk=model._meta.pk.to_python(id))
    return None


def _rows(model: type[Model]) -> QuerySet[Any]:
    rows: QuerySet[Any] = model._base_manager.using(DEFAULT_DB_ALIAS)
    return rows


def _installed(label: str) -> type[Model] | None:
    with suppress(LookupError):
        return apps.get_model(label)
    return None


def _normalised(type: str) -> str:
    return _OUR_APP.sub("", re.sub(r"[-_ ]", "", type).lower())


def _as_uuid(id: str) -> UUID | None:
    with suppress(ValueError):
        return UUID(id)
    return None

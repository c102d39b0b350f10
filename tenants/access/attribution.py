"""Builds an event that names the actor, and the way in by which they acted."""

import json
from collections.abc import Mapping
from uuid import UUID, uuid4

from rest_framework.utils.encoders import JSONEncoder

from ..core.request_ids import request_id
from ..models import Event
from .actors import Actor
from .ways import Way

# The rule of a step that needs no permission: one taken on the actor's own account or invitation.
OWN_BEHALF = "self"


_encode = JSONEncoder().encode


def new_event(
    actor: Actor, way: Way | None, tenant_uuid: UUID, type: str, data: Mapping[str, object]
) -> Event:
    identity_uuid = way.identity_uuid if way else actor.identity_uuid
    who = {
        "kind": str(actor.kind),
        "accountUuid": actor.account_uuid and str(actor.account_uuid),
        "identityUuid": identity_uuid and str(identity_uuid),
        "email": actor.label if actor.is_person else None,
        "name": actor.label,
        "via": actor.via,
    }
    return Event(
        tenant_id=tenant_uuid,
        type=type,
        data=_as_json(data),
        actor=who,
        actor_uuid=actor.uuid,
        subject_tenant_uuid=way.subject_uuid if way else None,
        rule=way.rule if way else OWN_BEHALF,
        request_id=request_id() or uuid4().hex,
    )


def _as_json(value: Mapping[str, object]) -> object:
    return json.loads(_encode(value))

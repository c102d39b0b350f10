"""Event, an entry of a tenant's log."""

from uuid import uuid4

from django.db import models
from django.db.models import F, Q
from django.db.models.expressions import Combinable
from django.db.models.fields.json import HasKey
from django.utils import timezone

from .. import SYSTEM_TENANT_UUID
from ..isolation import TenantModel

# Accounts and identity providers belong to no one tenant, so the system tenant's log has their
# events. They tell of people behind every barrier.
_INSTALLATION_WIDE = [
    *("AccountLinkedEvent", "AccountUnlinkedEvent"),
    *("SecondFactorAddedEvent", "SecondFactorRemovedEvent"),
    *("IdentityProviderAddedEvent", "IdentityProviderUpdatedEvent", "IdentityProviderRemovedEvent"),
    *("TenantLinkedEvent", "TenantUnlinkedEvent"),
]


def installation_wide(type_field: str, data: Combinable) -> Q:
    """Matches those events, in any table that has an event's type and `data`."""
    of_a_token = Q(**{f"{type_field}__in": ["TokenIssuedEvent", "TokenRevokedEvent"]})
    personal = of_a_token & ~Q(HasKey(data, "identityUuid"))
    return Q(tenant=SYSTEM_TENANT_UUID) & (
        Q(**{f"{type_field}__in": _INSTALLATION_WIDE}) | personal
    )


class Event(TenantModel):
    """One entry of a tenant's log.

    It holds a copy of who acted, and no foreign key, so it outlives its actor.
    """

    id = models.BigAutoField(primary_key=True)  # never shown: its gaps count others' events
    uuid = models.UUIDField(default=uuid4)
    type = models.CharField(max_length=100)
    data = models.JSONField(default=dict)
    actor = models.JSONField()
    actor_uuid = models.UUIDField(null=True)
    subject_tenant_uuid = models.UUIDField(null=True)
    rule = models.CharField(max_length=20)
    request_id = models.CharField(max_length=64)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        indexes = [
            models.Index(fields=["tenant", "type", "id"], name="event_by_type"),
            models.Index(fields=["tenant", "uuid"], name="event_by_uuid"),
        ]

    @classmethod
    def for_system_administrators(cls) -> Q:
        return installation_wide("type", F("data"))

"""The built-in record, which holds any JSON object."""

import json
from contextlib import suppress
from typing import Self

from django.db import models
from django.db.models import Q

from ...errors import Invalid
from ...isolation import TenantForeignKey
from ...models import Workspace
from ..canonical import Decoder, Encoder, canonical
from ..patches import State
from .base import AggregateModel

MAX_DOMAIN_LENGTH = 64


class Aggregate(AggregateModel):
    """The built-in record, which needs no model of your own.

    `data` is any JSON object. `domain` is a word for its kind, such as `Contract`, and decides
    which permissions apply to it.
    """

    shared_fields = ("data",)

    domain = models.CharField(max_length=MAX_DOMAIN_LENGTH)
    data = models.JSONField(default=dict, blank=True, encoder=Encoder, decoder=Decoder)
    workspace = TenantForeignKey(Workspace, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        verbose_name = "record"
        indexes = [
            models.Index(fields=["tenant", "created_at", "uuid"], name="aggregate_by_age"),
            models.Index(fields=["tenant", "domain", "created_at"], name="aggregate_by_domain"),
        ]
        constraints = [
            # Every jsonb object, and nothing else, contains the empty one.
            models.CheckConstraint(
                name="aggregate_data_is_an_object", condition=Q(data__contains={})
            )
        ]

    @property
    def aggregate_domain(self) -> str:
        return self.domain

    def shared_state(self) -> State:
        return dict(self.data)

    def new_copy(self) -> Self:
        return type(self)(domain=self.domain, data=self.data)

    @classmethod
    def having(cls, key: str, value: str) -> Q:
        matches = Q(data__contains={key: value})
        with suppress(ValueError, RecursionError, Invalid):
            canonical(parsed := {key: json.loads(value)})
            matches |= Q(data__contains=parsed)
        return matches

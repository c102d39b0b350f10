"""Lists the records of every aggregate model together, filtered and in one order."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import UUID

from django.db.models import F, Q, QuerySet, Value
from django.utils.translation import gettext as _

from ..errors import Invalid
from ..services.records import domain_of, has_workspace
from .access import ActionAccess
from .models import Aggregate, AggregateModel, aggregate_models
from .models.base import NO_ROWS

_COLUMNS = ("uuid", "tenant_id", "version", "created_at", "updated_at")
MAX_VALUES_LENGTH = 1000


def parse_values(text: str) -> dict[str, str]:
    """Parse a text such as status:paid,units:3 into `RecordCriteria.values`."""
    pairs = [pair.partition(":") for pair in text.split(",")]
    if not all(key and colon for key, colon, _value in pairs):
        raise Invalid(_("Write key:value, with commas between several."))
    return {key: value for key, _colon, value in pairs}


@dataclass(kw_only=True)
class RecordCriteria:
    domains: Sequence[str] = ()
    workspace_uuid: UUID | None = None
    search: str = ""
    values: dict[str, str] = field(default_factory=dict)
    imported: bool | None = None
    source_tenant_uuid: UUID | None = None
    source_aggregate_uuid: UUID | None = None
    updated_after: datetime | None = None

    def filter_for(self, model: type[AggregateModel]) -> Q:
        wanted = Q(*(model.having(key, value) for key, value in self.values.items()))
        if self.domains and model is Aggregate:
            wanted &= Q(domain__in=self.domains)
        elif self.domains and domain_of(model) not in self.domains:
            return NO_ROWS
        if self.workspace_uuid:
            wanted &= Q(workspace=self.workspace_uuid) if has_workspace(model) else NO_ROWS
        if self.search:
            wanted &= model.mentioning(self.search)
        if self.imported is not None:
            wanted &= Q(origin_ref__isnull=not self.imported)
        if self.source_tenant_uuid:
            wanted &= Q(origin_ref__sourceTenantUuid=str(self.source_tenant_uuid))
        if self.source_aggregate_uuid:
            wanted &= Q(origin_ref__sourceAggregateUuid=str(self.source_aggregate_uuid))
        if self.updated_after:
            wanted &= Q(updated_at__gt=self.updated_after)
        return wanted


class RecordListing:
    """The records in scope that the actor may list and that match. It can be counted and sliced."""

    def __init__(
        self,
        action_access: ActionAccess,
        criteria: RecordCriteria,
        order: Sequence[str] = ("-created_at",),
    ) -> None:
        """`order` may name `aggregate_domain`, `version`, `created_at` and `updated_at`."""
        self.models = aggregate_models()
        parts = [
            model._default_manager.filter(
                action_access.filter_for(model), criteria.filter_for(model)
            )
            .order_by()
            .values(
                *_COLUMNS,
                model_index=Value(index),
                aggregate_domain=F("domain") if model is Aggregate else Value(domain_of(model)),
            )
            for index, model in enumerate(self.models)
        ]
        together = parts[0].union(*parts[1:], all=True) if len(parts) > 1 else parts[0]
        tie_break = "-uuid" if order[0].startswith("-") else "uuid"
        self.keys: QuerySet[Any, Any] = together.order_by(*order, tie_break)

    def __len__(self) -> int:
        return self.keys.count()

    def __getitem__(self, page: slice) -> list[AggregateModel]:
        keys = list(self.keys[page])
        uuids = defaultdict(list)
        for key in keys:
            uuids[key["model_index"]].append(key["uuid"])
        rows = {
            (index, row.tenant_id, row.uuid): row
            for index, wanted in uuids.items()
            for row in self._rows(self.models[index]).filter(uuid__in=wanted)
        }
        # A row may have been deleted between the two statements.
        found = (rows.get((key["model_index"], key["tenant_id"], key["uuid"])) for key in keys)
        return [row for row in found if row]

    def _rows(self, model: type[AggregateModel]) -> QuerySet[AggregateModel]:
        related = ["tenant", "workspace"] if has_workspace(model) else ["tenant"]
        return model._default_manager.select_related(*related)

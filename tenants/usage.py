"""Usage figures: how much each tenant uses. This app's own are at the end."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Literal
from uuid import UUID

from django.apps import apps
from django.db.models import Aggregate, BooleanField, Count, F, Func, QuerySet
from django.db.models.expressions import RawSQL
from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _

from .core.registry import Registry
from .isolation.fields import is_tenant_owned

Rows = QuerySet[Any] | Callable[[], QuerySet[Any]]


@dataclass(frozen=True)
class UsageFigure:
    """One registered figure, such as the number of workspaces."""

    key: str
    label: str | Promise
    rows: Rows
    measure: Aggregate
    unit: str
    tenant_field: str

    def of(self, tenants: Collection[UUID] | RawSQL) -> QuerySet[Any]:
        """The rows to measure for these tenants."""
        rows = (self.rows() if callable(self.rows) else self.rows).order_by()
        if not (isinstance(tenants, RawSQL) and is_tenant_owned(rows.model)):
            return rows.filter(**{f"{self.tenant_field}__in": tenants})
        # Under a policy the planner expects few rows, and with IN would rerun the query for each.
        among = {"arg_joiner": " = ANY (ARRAY", "template": "%(expressions)s)"}
        return rows.filter(
            Func(F(self.tenant_field), tenants, output_field=BooleanField(), **among)
        )


_figures: Registry[UsageFigure] = Registry()


def register_usage(
    key: str,
    label: str | Promise,
    rows: Rows,
    measure: Aggregate | None = None,
    *,
    unit: Literal["count", "bytes"] = "count",
    tenant_field: str = "tenant",
    order: int = 50,
) -> None:
    """Add a figure to every tenant's usage, in the admin and in the API.

    The figure is the number of the tenant's `rows`, or a `measure` over them such as `Sum("size")`.
    `rows` is a queryset, or a function that returns one, and `tenant_field` leads from a row to its
    tenant. `key` names the figure in the API, and `label` on pages, where a lower `order` comes
    first.

    Ancestors see the figure whatever the barriers, so it must reveal an amount and nothing else.
    """
    figure = UsageFigure(key, label, rows, measure or Count("*"), unit, tenant_field)
    _figures.add(figure, key=key, order=order)


def usage_figures() -> list[UsageFigure]:
    return _figures.in_order()


def usage_by_tenant(uuids: Collection[UUID]) -> dict[UUID, dict[str, int]]:
    """Each tenant's figures, in one statement a figure. The scope must cover the tenants."""
    usage = {uuid: {figure.key: 0 for figure in _figures.values()} for uuid in uuids}
    for figure in usage_figures():
        amounts = figure.of(uuids).values_list(figure.tenant_field).annotate(_n=figure.measure)
        for uuid, amount in amounts:
            usage[uuid][figure.key] = int(amount or 0)
    return usage


def total_usage(tenants: Collection[UUID] | RawSQL) -> dict[str, int]:
    """The figures of these tenants together, as from `reach_of`. The scope must cover them."""
    return {
        figure.key: int(figure.of(tenants).aggregate(_n=figure.measure)["_n"] or 0)
        for figure in usage_figures()
    }


def _rows(model: str) -> QuerySet[Any]:
    """The model is found late, so that a project's apps.py can import this module at its top."""
    return apps.get_model("tenants", model)._default_manager.all()


def _sub_tenants() -> QuerySet[Any]:
    rows = _rows("Tenant")
    return rows.filter(type=rows.model.Type.REGULAR).exclude(status=rows.model.Status.DELETED)


register_usage("subTenants", _("Sub-tenants"), _sub_tenants, tenant_field="parent", order=20)
register_usage("workspaces", _("Workspaces"), lambda: _rows("Workspace"), order=20)
register_usage("secrets", _("Secrets"), lambda: _rows("Secret"), order=90)
register_usage("events", _("Log entries"), lambda: _rows("Event"), order=90)

"""System checks for a project's own aggregate models."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from django.apps import AppConfig
from django.core import checks
from django.core.exceptions import FieldDoesNotExist

from ..services.records import domain_of
from .domain_names import is_reserved
from .models import AggregateModel, AggregateQuerySet, aggregate_models
from .models.base import is_shareable


@checks.register(checks.Tags.models)
def check_aggregate_models(
    app_configs: Sequence[AppConfig] | None = None, **kwargs: Any
) -> list[checks.CheckMessage]:
    domains = Counter(map(domain_of, aggregate_models()))
    return [
        error
        for model in aggregate_models()
        if app_configs is None or model._meta.app_config in app_configs
        for error in errors_of(model, shares_domain=domains[domain_of(model)] > 1)
    ]


def errors_of(
    model: type[AggregateModel], *, shares_domain: bool = False
) -> Iterator[checks.Error]:
    def error(number: int, message: str, hint: str) -> checks.Error:
        return checks.Error(message, hint, model, f"aggregates.E00{number}")

    if not model.shared_fields or isinstance(model.shared_fields, str):
        yield error(1, "The model shares no fields.", "List their names in shared_fields.")
        return
    for name in model.shared_fields:
        try:
            field = model._meta.get_field(name)
        except FieldDoesNotExist:
            yield error(1, f"shared_fields names {name!r}, which is no field.", "Remove it.")
            continue
        if field.name != name or not is_shareable(field):
            yield error(
                2,
                f"The field {name!r} cannot be shared: it, or what it points at, stays behind.",
                "Remove it from shared_fields. A copy has it empty, or as prepare_copy() sets it.",
            )
    for manager in (*model._meta.managers, model._base_manager):
        if not issubclass(manager._queryset_class, AggregateQuerySet):
            yield error(
                3,
                f"Writes through the manager {manager.name!r} would bypass the stream.",
                "Derive its queryset from AggregateQuerySet.",
            )
    if shares_domain or is_reserved(domain_of(model)):
        yield error(4, f"The domain {domain_of(model)!r} is taken.", "Set permission_domain.")
    if model._meta.parents:
        yield error(5, "An aggregate model cannot span tables.", "Make its parents abstract.")

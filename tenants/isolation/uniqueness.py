"""What a model declares unique, and whether that holds within a tenant or across them."""

from collections.abc import Collection, Iterator
from typing import Any

from django.contrib.postgres.constraints import ExclusionConstraint
from django.db import models

from .fields import composite_keys

TENANT_FIELD_NAMES = frozenset({"tenant", "tenant_id"})


def unique_constraints(model: Any) -> Iterator[tuple[Any, set[str]]]:
    """The unique and exclusion constraints of the model's own table, with the fields they use."""
    for constraint in model._meta.constraints:
        if isinstance(constraint, models.UniqueConstraint):
            parts = [*constraint.fields, *constraint.expressions]
        elif isinstance(constraint, ExclusionConstraint):
            parts = [part for part, _operator in constraint.expressions]
        else:
            continue
        parts = [models.F(part) if isinstance(part, str) else part for part in parts]
        yield constraint, {path[0] for part in parts for path in model._get_expr_references(part)}


def may_span_tenants(model: type[models.Model], names: Collection[str]) -> bool:
    """Whether the model means a rule over these fields to hold across tenants."""
    random = (f.name for f in model._meta.fields if _is_random(f))
    meant = {*getattr(model, "unique_across_tenants", ()), *random}
    return TENANT_FIELD_NAMES.isdisjoint(names) and not meant.isdisjoint(names)


def is_unique_in_tenant(model: Any, name: str) -> bool:
    sets = [[field.name for field in model._meta.pk_fields]]
    for each in (model._meta.concrete_model, *model._meta.all_parents):
        sets += [*each._meta.unique_together]
        sets += [constraint.fields for constraint in each._meta.total_unique_constraints]
    return any(set(names) - TENANT_FIELD_NAMES == {name} for names in sets)


def rules_spanning_tenants(model: type[models.Model]) -> Iterator[tuple[str, bool]]:
    """Each uniqueness rule by which one tenant's row can block another tenant's.

    Yields the rule's description, and whether it does so only for rows with NULL.
    """
    keys = [field for field in model._meta.local_fields if field.primary_key]
    apart = [*composite_keys(model), *(key for key in keys if isinstance(key, models.UUIDField))]
    for what, used, compared, nulls_collide in _rules(model):
        if TENANT_FIELD_NAMES.isdisjoint(compared) and not may_span_tenants(model, used):
            safe = [field for field in apart if {field.name, field.attname} & compared]
            if all(nulls_collide and field.null for field in safe):
                yield what, bool(safe)


def _is_random(field: models.Field) -> bool:
    if field.primary_key or not isinstance(field, models.UUIDField):
        return False
    made = field.has_default() and callable(field.default)
    return made or isinstance(field.db_default, models.Func)


def _rules(model: type[models.Model]) -> Iterator[tuple[str, set[str], set[str], bool]]:
    """The model's uniqueness rules.

    Yields a description, the fields used, those compared unchanged, and whether two NULLs collide.
    """
    for field in model._meta.local_fields:
        if field.unique and not isinstance(field, models.AutoField):
            names = set(getattr(field, "field_names", [field.name]))
            yield f"The field {field.name!r}", names, names, False
    for together in model._meta.unique_together:
        yield f"unique_together {tuple(together)}", set(together), set(together), False
    for constraint, used in unique_constraints(model):
        if isinstance(constraint, ExclusionConstraint):
            parts = [part for part, operator in constraint.expressions if operator == "="]
        else:
            parts = [*constraint.fields, *constraint.expressions]
        parts = [part.expression if isinstance(part, models.OrderBy) else part for part in parts]
        compared = {str(getattr(p, "name", p)) for p in parts if isinstance(p, str | models.F)}
        nulls_collide = getattr(constraint, "nulls_distinct", None) is False
        yield f"The constraint {constraint.name!r}", used, compared, nulls_collide

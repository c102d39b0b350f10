"""Refuses ambiguous natural keys in a record that names no tenant, such as a shared row."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any
from uuid import UUID

from django.core.exceptions import MultipleObjectsReturned, ObjectDoesNotExist, ValidationError
from django.core.serializers.base import DeserializationError
from django.db.models import Model

from ..fields import tenant_field

# The tables and tenants that a load has read records of.
LoadedTables = set[tuple[type[Model], UUID]]


def refuse_ambiguous_keys(
    model: type[Model], fields: dict[str, object], loaded: LoadedTables, using: str
) -> None:
    """If Acme's row is gone, its key must not quietly come to mean Globex's."""
    for field, key in _natural_keys(model, fields):
        if not any(map(_is_uuid, key)) and _is_ambiguous(field.related_model, key, loaded, using):
            raise DeserializationError(
                f"A {model._meta.label} that names no tenant has the natural key {key!r} in "
                f"{field.name!r}, which could mean any tenant's row. Load it in one tenant's "
                "scope, as with in_tenant, or put the tenant's UUID in the key."
            )


def _is_ambiguous(model: Any, key: Sequence[object], loaded: LoadedTables, using: str) -> bool:
    try:
        row = model._default_manager.db_manager(using).get_by_natural_key(*key)
    except MultipleObjectsReturned:
        return True
    except (ObjectDoesNotExist, AttributeError, TypeError, ValueError, ValidationError):
        return False  # the row comes later in the load, or Django says what is wrong
    if (model._meta.get_field("tenant").model, row.tenant_id) in loaded:
        return False
    if any(getattr(row, name) in key for name in getattr(model, "unique_across_tenants", ())):
        return False
    return len(key) < 2 or row.tenant.name not in key


def _natural_keys(model: Any, fields: dict[str, object]) -> Iterator[tuple[Any, Sequence[object]]]:
    for field in (*model._meta.fields, *model._meta.many_to_many):
        value = fields.get(field.name)
        if isinstance(value, list | tuple) and field.is_relation:
            for key in value if field.many_to_many else [value]:
                if isinstance(key, list | tuple) and tenant_field(field.related_model):
                    yield field, key


def _is_uuid(part: object) -> bool:
    with suppress(ValueError):
        return bool(UUID(str(part)))
    return False

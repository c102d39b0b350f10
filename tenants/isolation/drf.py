"""Makes DRF's model serializers validate uniqueness within the tenant.

DRF skips a unique constraint unless the serializer has all its fields, and none has the tenant.
"""

import functools
from collections import defaultdict
from copy import copy
from types import NoneType
from typing import Any

from django.core.exceptions import ValidationError
from django.db import IntegrityError, router, transaction
from rest_framework import exceptions
from rest_framework.fields import get_error_detail
from rest_framework.serializers import BaseSerializer, ListSerializer, ModelSerializer, Serializer
from rest_framework.settings import api_settings

from .models import TenantModel
from .scopes import current_tenant_uuid


def install() -> None:
    """DRF has no setting or model hook by which to reach a project's own serializers."""
    original = ModelSerializer.get_unique_together_validators
    if getattr(original, "knows_tenants", False):
        return

    @functools.wraps(original)
    def validators(serializer: ModelSerializer) -> list[object]:
        owned = issubclass(serializer.Meta.model, TenantModel)
        return [*original(serializer), *([UniqueInTenant()] if owned else [])]

    validators.knows_tenants = True  # type: ignore[attr-defined]
    ModelSerializer.get_unique_together_validators = validators  # type: ignore[method-assign,assignment]


class UniqueInTenant:
    """A serializer's validator that refuses a duplicate of another row of the same tenant."""

    requires_context = True

    def __call__(self, values: object, serializer: Any) -> None:
        if not (current_tenant_uuid() and isinstance(values, dict) and _is_one_row(serializer)):
            return
        if getattr(serializer.context.get("view"), "validates_constraints", False):
            return
        unsaved, unknown = unsaved_instance(serializer.Meta.model, serializer, values)
        # What a new row leaves out, such as the flag in a condition, mostly stays at its default.
        defaults = {f.name for f in unsaved._meta.fields if f.null or f.has_default()}
        guessed = set() if serializer.instance else unknown & defaults
        if not (likely := uniqueness_error(unsaved, unknown - guessed, serializer)):
            return
        certain = uniqueness_error(unsaved, unknown, serializer) if guessed else likely
        # Saving a composite key twice overwrites the row, where other repeats fail.
        overwrites = unsaved._meta.is_composite_pk
        if certain and (serializer.instance or overwrites or not _may_upsert(serializer)):
            raise certain
        writer = serializer.parent or serializer
        writer.create = functools.partial(_create_or_refuse, writer, unsaved, likely)

    def __repr__(self) -> str:
        return "<UniqueInTenant>"


def uniqueness_error(
    unsaved: TenantModel, unknown: set[str], serializer: Serializer
) -> Exception | None:
    """DRF's error if the instance duplicates another row, ignoring the `unknown` fields."""
    try:
        unsaved._validate_tenant_rules(unknown)
    except ValidationError as error:
        named = errors_by_field(error, serializer, api_settings.NON_FIELD_ERRORS_KEY)
        return exceptions.ValidationError(get_error_detail(named))
    return None


def _may_upsert(serializer: Serializer) -> bool:
    """Whether the project overrides create(), which may then update on a duplicate."""
    creating = {type(each).create for each in (serializer, serializer.parent or serializer)}
    return not creating <= {ModelSerializer.create, ListSerializer.create}


def _create_or_refuse(
    writer: BaseSerializer, unsaved: TenantModel, refusal: Exception, values: object
) -> object:
    """Try to create the row, and raise `refusal` if the database finds a duplicate."""
    try:
        with transaction.atomic(router.db_for_write(type(unsaved))):
            return type(writer).create(writer, values)
    except IntegrityError as error:
        raise refusal from error


def _is_one_row(serializer: Serializer) -> bool:
    """A nested serializer, or one of many that are updated, is not told which row it changes."""
    parent = serializer.parent
    if isinstance(parent, ListSerializer) and parent.parent is None:
        if parent.instance is not None:
            return isinstance(serializer.instance, TenantModel)
    elif parent is not None:
        return False
    return serializer.instance is None or isinstance(serializer.instance, TenantModel)


def unsaved_instance(
    model: Any, serializer: Serializer, values: dict[str, object]
) -> tuple[Any, set[str]]:
    """The row as the serializer would save it, and the fields whose values are not known yet."""
    unsaved = copy(serializer.instance) if serializer.instance else model()
    settable = {field.source for field in serializer.fields.values() if not field.read_only}
    unknown = set()
    for field in model._meta.concrete_fields:
        if field.attname in values:  # for all but a reference, that is its name
            setattr(unsaved, field.attname, values[field.attname])
        elif field.name not in values:
            # A column that the client cannot set may be filled in by the project's own code.
            if not (serializer.instance or field.generated or field.name in settable):
                unknown.add(field.name)
        elif isinstance(values[field.name], (field.related_model, NoneType)):
            setattr(unsaved, field.name, values[field.name])
        else:
            unknown.add(field.name)  # a nested write, which the serializer's save must interpret
    return unsaved, unknown


def errors_by_field(
    error: ValidationError, serializer: Serializer, others: str = "__all__"
) -> ValidationError:
    """Key the errors by the serializer's field names. (tenant, number) counts as `number`."""
    names = {"__all__": others, **{field.source: name for name, field in serializer.fields.items()}}
    errors: dict[str, list[ValidationError]] = defaultdict(list)
    for source, faults in error.error_dict.items():
        for fault in faults:
            about = (fault.params or {}).get("unique_check", ())
            key = about[0] if len(about) == 1 else source
            errors[names.get(key) or names.get(source, source)].append(fault)
    return ValidationError(errors)

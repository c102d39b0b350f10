"""The base of every serializer, and the JSON that the API and the commands both give.

Both speak camelCase. Only field names are translated, never the keys of users' own JSON.
"""

import re
from datetime import UTC
from functools import cache
from typing import Any

from django.db.models import Model
from rest_framework import serializers as s

from .models import Tenant


def camel(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])_([a-z])", lambda match: match[1].upper(), name)


class Serializer(s.Serializer[Any]):
    """Declare fields in snake_case; they are sent and received in camelCase."""

    def get_fields(self) -> dict[str, s.Field]:
        renamed = {}
        for name, field in super().get_fields().items():
            if isinstance(field, s.SerializerMethodField):
                field.method_name = field.method_name or f"get_{name}"
            elif camel(name) != name and field.source is None:
                field.source = name
            renamed[camel(name)] = field
        return renamed


@cache
def model_serializer(model: type[Model], fields: tuple[str, ...]) -> type[Serializer]:
    """A ModelSerializer for these fields, in camelCase."""
    meta = type("Meta", (), {"model": model, "fields": fields})
    bases = (Serializer, s.ModelSerializer)
    return type(f"{model.__name__}Serializer", bases, {"Meta": meta})


class Timestamp(s.DateTimeField):
    """ISO 8601 in UTC, whatever the project's time zone and DRF settings."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(
            format="iso-8601", input_formats=["iso-8601"], default_timezone=UTC, **kwargs
        )


class TenantNameSerializer(Serializer):
    tenant_uuid = s.UUIDField(source="pk")
    name = s.CharField()


class TenantSerializer(TenantNameSerializer):
    display_name = s.CharField(help_text="What pages and mail show. Others may have the same.")
    type = s.ChoiceField(Tenant.Type.choices)
    parent_uuid = s.UUIDField(source="parent_id", allow_null=True)
    status = s.ChoiceField(Tenant.Status.choices)
    self_managed = s.BooleanField()
    audit_visible_to_ancestors = s.BooleanField()
    attributes = s.DictField()
    external_id = s.SerializerMethodField()
    provisioned_via = s.CharField()
    created_at = Timestamp()
    updated_at = Timestamp()

    def get_external_id(self, tenant: Tenant) -> str | None:
        return tenant.external_id or None


class DescendantSerializer(TenantSerializer):
    depth = s.IntegerField(help_text="1 for a child.")

"""The API speaks camelCase. Only field names are translated, never the keys of users' own JSON."""

import re
from functools import cache
from typing import Any

from rest_framework import serializers


def camel(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])_([a-z])", lambda match: match[1].upper(), name)


class Serializer(serializers.Serializer[Any]):
    """Declare fields in snake_case; they are sent and received in camelCase."""

    def get_fields(self) -> dict[str, Any]:
        renamed = {}
        for name, field in super().get_fields().items():
            if isinstance(field, serializers.SerializerMethodField):
                field.method_name = field.method_name or f"get_{name}"
            elif camel(name) != name and field.source is None:
                field.source = name
            renamed[camel(name)] = field
        return renamed


@cache
def model_serializer(model: Any, fields: tuple[str, ...]) -> type[Serializer]:
    """A ModelSerializer for these fields, in camelCase."""
    meta = type("Meta", (), {"model": model, "fields": fields})
    bases = (Serializer, serializers.ModelSerializer)
    return type(f"{model.__name__}Serializer", bases, {"Meta": meta})

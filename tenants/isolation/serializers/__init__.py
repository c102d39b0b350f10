"""Django's serialization formats, with each record read and saved in the scope of its tenant."""

from contextlib import suppress
from typing import Any

from django.apps import apps
from django.core import serializers
from django.db.models import Model
from django.db.models.signals import class_prepared, pre_save

from ..fields import tenant_field
from .base import check_loaded_row


def install() -> None:
    """Stand in for Django's own formats. One that the project has replaced stays the project's."""
    for model in apps.get_models():
        _connect_check(model)
    class_prepared.connect(_connect_check)
    for format in ("json", "jsonl", "python", "xml", "yaml"):
        stock = serializers.BUILTIN_SERIALIZERS[format]
        getters = serializers.get_serializer, serializers.get_deserializer
        # A project's module may lack either class.
        with suppress(AttributeError):
            if all(get(format).__module__ == stock for get in getters):
                serializers.register_serializer(format, f"{__name__}.{format}")


def _connect_check(sender: type[Model], **kwargs: Any) -> None:
    """Model by model, since code that saves in bulk gives that up for one that has listeners."""
    if sender._meta.apps is apps and tenant_field(sender):
        pre_save.connect(check_loaded_row, sender)

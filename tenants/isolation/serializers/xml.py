"""Django's XML format for fixtures, with each record in its tenant's scope."""

from typing import Any
from xml.dom.minidom import Element

from django.core.serializers import xml_serializer

from .base import DeserializerMixin, SerializerMixin


class Serializer(SerializerMixin, xml_serializer.Serializer):
    pass


class Deserializer(DeserializerMixin, xml_serializer.Deserializer):
    def _handle_object(self, node: Any) -> Any:
        fields = {field.getAttribute("name"): field for field in _children(node, "field")}
        record = {
            "model": node.getAttribute("model"),
            "pk": node.getAttribute("pk") or None,
            "fields": {name: _value(field) for name, field in fields.items()},
        }
        lazily_read = map(xml_serializer.Deserializer._handle_object, [self], [node])  # type: ignore[attr-defined]
        return self._read(record, self.db, lazily_read)[0]


def _children(node: Element, tag: str) -> list[Any]:
    return [child for child in node.childNodes if child.nodeName == tag]


def _value(node: Element) -> object:
    """Enough of a field to tell the keys in it, shaped as in the other formats."""
    if parts := _children(node, "object") or _children(node, "natural"):
        return [_value(part) for part in parts]
    return "".join(text.data for text in _children(node, "#text")).strip() or None

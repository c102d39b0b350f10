"""Django's JSON Lines format for fixtures, with each record in its tenant's scope."""

from django.core.serializers import jsonl

from .base import DeserializerMixin, SerializerMixin


class Serializer(SerializerMixin, jsonl.Serializer):
    pass


class Deserializer(DeserializerMixin, jsonl.Deserializer):
    pass

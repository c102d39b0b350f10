"""Django's JSON format for fixtures, with each record in its tenant's scope."""

from django.core.serializers import json

from .base import DeserializerMixin, SerializerMixin


class Serializer(SerializerMixin, json.Serializer):
    pass


class Deserializer(DeserializerMixin, json.Deserializer):
    pass

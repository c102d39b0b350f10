"""Django's Python format for fixtures, with each record in its tenant's scope."""

from django.core.serializers import python

from .base import DeserializerMixin, SerializerMixin


class Serializer(SerializerMixin, python.Serializer):
    pass


class Deserializer(DeserializerMixin, python.Deserializer):
    pass

"""Django's YAML format for fixtures, with each record in its tenant's scope."""

from django.core.serializers import pyyaml

from .base import DeserializerMixin, SerializerMixin


class Serializer(SerializerMixin, pyyaml.Serializer):
    pass


class Deserializer(DeserializerMixin, pyyaml.Deserializer):
    pass

"""The JSON that the API and the commands both give."""

from typing import Any

from rest_framework import serializers as s

from tenants.access import Rule
from tenants.serializers import Serializer, Timestamp

from .models import Identity

RULES = [str(rule) for rule in Rule]


def group_uuid_list(**options: Any) -> s.ListField:
    return s.ListField(child=s.UUIDField(), **options)


class IdentitySerializer(Serializer):
    identity_uuid = s.UUIDField(source="pk")
    tenant_uuid = s.UUIDField(source="tenant_id")
    account_uuid = s.UUIDField(source="account_id", allow_null=True)
    email = s.CharField(allow_null=True, allow_blank=True)
    name = s.CharField(allow_blank=True)
    kind = s.ChoiceField(Identity.Kind.choices)
    group_uuids = group_uuid_list()
    enabled = s.BooleanField(source="can_act", help_text="False if disabled here, or deactivated.")
    deactivated = s.BooleanField(source="is_deactivated", help_text="In every tenant.")
    home_tenant_uuid = s.UUIDField(source="home_uuid", allow_null=True)
    created_at = Timestamp()


class TokenSerializer(Serializer):
    token_uuid = s.UUIDField(source="pk")
    name = s.CharField(allow_blank=True)
    created_at = Timestamp()
    expires_at = Timestamp(allow_null=True)
    last_used_at = Timestamp(allow_null=True, help_text="To the hour.")


class IssuedTokenSerializer(TokenSerializer):
    token = s.CharField(help_text="Shown this once.")


class WaySerializer(Serializer):
    rule = s.ChoiceField(RULES)
    subject_tenant_uuid = s.UUIDField(source="subject_uuid")
    path = s.CharField()
    closed_because = s.CharField(source="closed", allow_blank=True)


class ExplainedDecisionSerializer(Serializer):
    permission = s.CharField(source="permission.name")
    allowed = s.BooleanField()
    rule = s.ChoiceField(RULES, allow_null=True)
    subject_tenant_uuid = s.UUIDField(allow_null=True)
    reasons = s.ListField(child=s.CharField())


class ExplanationSerializer(Serializer):
    ways = WaySerializer(many=True)
    decisions = ExplainedDecisionSerializer(many=True)

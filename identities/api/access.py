"""Who can reach a tenant, and why."""

from typing import Any

from rest_framework import serializers as s
from rest_framework.decorators import action

from tenants.access import Rule
from tenants.api import TenantViewSet, endpoint
from tenants.api.naming import Serializer
from tenants.api.serializers import TenantNameSerializer, Timestamp

from ..oversight import Explanation, explain_access
from ..oversight.listing import ORDERINGS, list_access

_RULES = [str(rule) for rule in Rule]


class AccessQuery(Serializer):
    rule = s.ChoiceField(_RULES, required=False)
    search = s.CharField(required=False, max_length=320)
    admitted = s.BooleanField(required=False)
    include_limited = s.BooleanField(required=False)
    order_by = s.ChoiceField(list(ORDERINGS), required=False)


class AccessEntrySerializer(Serializer):
    account_uuid = s.UUIDField(source="identity.account_id", allow_null=True)
    identity_uuid = s.UUIDField(source="identity.pk")
    email = s.CharField(source="identity.email", allow_null=True)
    name = s.CharField(source="identity.name", allow_blank=True)
    kind = s.CharField(source="identity.kind")
    rule = s.ChoiceField(_RULES, source="way.rule")
    subject_tenant_uuid = s.UUIDField(source="way.subject_uuid")
    subject_tenant_name = s.CharField(source="way.subject_name")
    path = s.CharField()
    groups = s.ListField(child=s.CharField())
    permissions = s.ListField(child=s.CharField())
    expires_at = Timestamp(source="way.expires_at", allow_null=True)
    home_tenant_uuid = s.UUIDField(source="identity.home_uuid", allow_null=True)
    admitted_from = TenantNameSerializer(allow_null=True)
    limited = s.BooleanField()


class ExplanationQuery(Serializer):
    email = s.CharField(required=False)
    subject_uuid = s.UUIDField(source="uuid", required=False)
    permission = s.CharField(required=False)
    mode = s.ChoiceField(["root_only", "subtree"], required=False)


class WaySerializer(Serializer):
    rule = s.ChoiceField(_RULES)
    subject_tenant_uuid = s.UUIDField(source="subject_uuid")
    path = s.CharField()
    closed_because = s.CharField(source="closed", allow_blank=True)


class ExplainedDecisionSerializer(Serializer):
    permission = s.CharField(source="permission.name")
    allowed = s.BooleanField()
    rule = s.ChoiceField(_RULES, allow_null=True)
    subject_tenant_uuid = s.UUIDField(allow_null=True)
    reasons = s.ListField(child=s.CharField())


class ExplanationSerializer(Serializer):
    ways = WaySerializer(many=True)
    decisions = ExplainedDecisionSerializer(many=True)


class AccessViewSet(TenantViewSet):
    tag = "access"
    permissions = {"list": "Access.List", "explanation": None}
    lists_subtree = False
    filter_backends = []

    @endpoint(query=AccessQuery, returns=AccessEntrySerializer, many=True)
    def list(self, **query: Any) -> Any:
        """Everyone who can reach the tenant, once for each way in."""
        return list_access(self.tenant, **query)

    @action(["get"], detail=False)
    @endpoint(query=ExplanationQuery, returns=ExplanationSerializer)
    def explanation(self, mode: str = "", **query: Any) -> Explanation:
        """Why the caller is allowed or denied or, with Access.Evaluate, someone else."""
        return explain_access(**self.caller, subtree=mode == "subtree", **query)

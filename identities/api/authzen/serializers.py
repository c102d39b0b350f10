"""AuthZEN's requests and answers. Unlike the rest of the API, their names are snake_case."""

from typing import Any
from uuid import UUID

from django.utils.translation import gettext as _
from rest_framework import serializers as s

from tenants.access import ANY_WORKSPACE, ActorKind, Workspaces
from tenants.isolation.scopes import STATUSES

MAX_EVALUATIONS = 200
KINDS = {"account": ActorKind.PERSON, "service": ActorKind.SERVICE}
# The decision after which each semantic stops.
STOPS_AT = {"execute_all": None, "deny_on_first_deny": False, "permit_on_first_permit": True}


class SubjectPropertiesSerializer(s.Serializer[Any]):
    tenant_id = s.UUIDField(required=False, allow_null=True)
    issuer = s.CharField(required=False, max_length=2000)


class SubjectSerializer(s.Serializer[Any]):
    type = s.ChoiceField(list(KINDS))
    id = s.UUIDField()
    properties = SubjectPropertiesSerializer(required=False)


class ActionSerializer(s.Serializer[Any]):
    name = s.CharField()


class ResourcePropertiesSerializer(s.Serializer[Any]):
    workspace_id = s.CharField(required=False, allow_null=True)

    def validate_workspace_id(self, text: str | None) -> Workspaces:
        try:
            return ANY_WORKSPACE if text == "*" else UUID(text) if text else None
        except ValueError:
            raise s.ValidationError(_("Must be a UUID, or * for any workspace.")) from None


class ResourceSerializer(s.Serializer[Any]):
    type = s.CharField()
    id = s.CharField(required=False, allow_blank=True, allow_null=True)
    properties = ResourcePropertiesSerializer(required=False)


class TenantContextSerializer(s.Serializer[Any]):
    mode = s.ChoiceField(["subtree", "root_only"], required=False)
    root_id = s.UUIDField(required=False, allow_null=True)
    barrier_mode = s.ChoiceField(["all", "none"], required=False)
    tenant_status = s.ListField(child=s.ChoiceField(STATUSES), required=False, max_length=10)


class ContextSerializer(s.Serializer[Any]):
    tenant_context = TenantContextSerializer(required=False)


class EvaluationSerializer(s.Serializer[Any]):
    subject = SubjectSerializer()
    action = ActionSerializer()
    resource = ResourceSerializer()
    context = ContextSerializer(required=False)  # type: ignore[assignment]


class OptionsSerializer(s.Serializer[Any]):
    evaluations_semantic = s.ChoiceField(list(STOPS_AT), required=False)


class EvaluationsSerializer(s.Serializer[Any]):
    """The four parts are defaults. Each evaluation is checked when its turn comes."""

    subject = s.DictField(required=False)
    action = s.DictField(required=False)
    resource = s.DictField(required=False)
    context = s.DictField(required=False)  # type: ignore[assignment]
    evaluations = s.ListField(child=s.DictField(), required=False, max_length=MAX_EVALUATIONS)
    options = OptionsSerializer(required=False)


class DecisionSerializer(s.Serializer[Any]):
    decision = s.BooleanField()
    context = s.DictField()  # type: ignore[assignment]


class DecisionsSerializer(s.Serializer[Any]):
    """A request without `evaluations` is answered as a single one."""

    evaluations = DecisionSerializer(many=True, required=False)
    decision = s.BooleanField(required=False)
    context = s.DictField(required=False)  # type: ignore[assignment]


class DecisionPointSerializer(s.Serializer[Any]):
    policy_decision_point = s.CharField()
    access_evaluation_endpoint = s.CharField()
    access_evaluations_endpoint = s.CharField()

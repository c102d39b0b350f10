"""The evaluation routes of the OpenID AuthZEN Authorization API 1.0, whose names are snake_case."""

from typing import Any
from uuid import UUID

from django.utils.translation import gettext as _
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from tenants.access import ANY_WORKSPACE, ActorKind, Workspaces
from tenants.api import ApiViewSet, endpoint
from tenants.conf import setting
from tenants.errors import Invalid, Refusal
from tenants.http.problems import describe_errors
from tenants.isolation.scopes import STATUSES
from tenants.links import absolute, site_path

from ..oversight.evaluation import Evaluator, Question
from ..oversight.resources import ANY_ID

MAX_EVALUATIONS = 200
_KINDS = {"account": ActorKind.PERSON, "service": ActorKind.SERVICE}
# The decision after which each semantic stops.
_STOPS_AT = {"execute_all": None, "deny_on_first_deny": False, "permit_on_first_permit": True}
_PARTS = ("subject", "action", "resource", "context")


class SubjectPropertiesSerializer(s.Serializer[Any]):
    tenant_id = s.UUIDField(required=False, allow_null=True)
    issuer = s.CharField(required=False, max_length=2000)


class SubjectSerializer(s.Serializer[Any]):
    type = s.ChoiceField(list(_KINDS))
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
    evaluations_semantic = s.ChoiceField(list(_STOPS_AT), required=False)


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


class EvaluationViewSet(ApiViewSet):
    tag = "access"

    @endpoint(body=EvaluationSerializer, returns=DecisionSerializer)
    def evaluation(self, **body: Any) -> Response:
        """Decide one question. Asking about someone else needs Access.Evaluate."""
        return Response(Evaluator(self.actor).answer(_question(**body)))

    @endpoint(body=EvaluationsSerializer, returns=DecisionsSerializer)
    def evaluations(self, **body: Any) -> Response:
        """Decide several questions, in order. One that fails is denied, with its error."""
        evaluator = Evaluator(self.actor)
        defaults = {part: body[part] for part in _PARTS if part in body}
        if not body.get("evaluations"):
            return Response(evaluator.answer(_parsed(defaults)))
        stop = _STOPS_AT[body.get("options", {}).get("evaluations_semantic", "execute_all")]
        answers = []
        for item in body["evaluations"]:
            try:
                answers.append(evaluator.answer(_parsed({**defaults, **item})))
            except Refusal as refusal:
                error = {"status": refusal.status, "code": refusal.code, "message": refusal.detail}
                answers.append({"decision": False, "context": {"error": error}})
            if answers[-1]["decision"] is stop:
                break
        return Response({"evaluations": answers})

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        """The caller's request id comes back. Our logs keep an id that no caller can choose."""
        if (given := request.headers.get("X-Request-ID")) and given.isprintable():
            response["X-Request-ID"] = given
        return super().finalize_response(request, response, *args, **kwargs)


class DecisionPointSerializer(s.Serializer[Any]):
    policy_decision_point = s.CharField()
    access_evaluation_endpoint = s.CharField()
    access_evaluations_endpoint = s.CharField()


class ConfigurationViewSet(ApiViewSet):
    authentication_classes: Any = []
    serializer_class = DecisionPointSerializer

    def perform_authentication(self, request: Request) -> None:
        """A client reads this to learn where to send its credential."""

    @endpoint()
    def configuration(self) -> dict[str, str]:
        """Where this decision point answers. It has no search routes."""
        locate = absolute if setting("BASE_URL") else self.request.build_absolute_uri
        one, many = (locate(site_path(f"authzen-{name}")) for name in ("evaluation", "evaluations"))
        return {
            "policy_decision_point": one.removesuffix("/access/v1/evaluation"),
            "access_evaluation_endpoint": one,
            "access_evaluations_endpoint": many,
        }


configuration = ConfigurationViewSet.as_view({"get": "configuration"}, basename="authzen")


def _parsed(evaluation: dict[str, Any]) -> Question:
    serializer = EvaluationSerializer(data=evaluation)
    if not serializer.is_valid():
        raise Invalid(describe_errors(serializer.errors))
    return _question(**serializer.validated_data)


def _question(subject: Any, action: Any, resource: Any, context: Any = None) -> Question:
    properties = subject.get("properties", {})
    tenants = (context or {}).get("tenant_context", {})
    return Question(
        kind=_KINDS[subject["type"]],
        subject_uuid=subject["id"],
        subject_tenant_uuid=properties.get("tenant_id"),
        issuer=properties.get("issuer", ""),
        permission=action["name"],
        resource_type=resource["type"],
        resource_id=resource.get("id") or ANY_ID,
        workspace=resource.get("properties", {}).get("workspace_id"),
        root_uuid=tenants.get("root_id"),
        subtree=tenants.get("mode", "subtree") == "subtree",
        past_barriers=tenants.get("barrier_mode") == "none",
        statuses=tuple(tenants.get("tenant_status", ())),
    )

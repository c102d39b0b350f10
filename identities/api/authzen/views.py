"""The routes that answer evaluations, and the one that says where they are."""

from typing import Any

from rest_framework.request import Request
from rest_framework.response import Response

from tenants.api import ApiViewSet, endpoint
from tenants.conf import setting
from tenants.errors import Invalid, Refusal
from tenants.http.problems import describe_errors
from tenants.links import absolute, site_path

from ...oversight.evaluation import Evaluator, Question
from ...oversight.resources import ANY_ID
from .serializers import (
    KINDS,
    STOPS_AT,
    DecisionPointSerializer,
    DecisionSerializer,
    DecisionsSerializer,
    EvaluationSerializer,
    EvaluationsSerializer,
)

_PARTS = ("subject", "action", "resource", "context")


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
        stop = STOPS_AT[body.get("options", {}).get("evaluations_semantic", "execute_all")]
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
        kind=KINDS[subject["type"]],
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

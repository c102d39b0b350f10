"""What the OpenAPI document says beyond what drf-spectacular finds by itself."""

import inspect
from typing import Any

from drf_spectacular import openapi
from drf_spectacular.drainage import has_override
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.utils import Direction, OpenApiParameter
from rest_framework import serializers

from ..http.problems import MEDIA_TYPE
from ..serializers import Serializer, camel


class ProblemSerializer(Serializer):
    type = serializers.CharField()
    title = serializers.CharField()
    status = serializers.IntegerField()
    code = serializers.CharField()
    detail = serializers.CharField()
    errors = serializers.DictField(  # type: ignore[assignment]
        child=serializers.ListField(child=serializers.CharField()), required=False
    )


PROBLEM_RESPONSES = {(code, MEDIA_TYPE): ProblemSerializer for code in ("4XX", "503")}


class AutoSchema(openapi.AutoSchema):
    def get_response_serializers(self) -> Any:
        status, returns, many = self._from_endpoint("declared_response") or (None, None, False)
        if status is None:
            status = {"POST": 201, "PUT": 204, "DELETE": 204}.get(self.method, 200)
        body = None if status == 204 else returns or self._get_serializer()
        if many and isinstance(body, type):
            body = body(many=True)
        return {status: body, **PROBLEM_RESPONSES}

    def get_request_serializer(self) -> Any:
        declared = self._from_endpoint("declared_request")
        return declared[0] if declared else super().get_request_serializer()

    def get_override_parameters(self) -> list[Any]:
        _body, query = self._from_endpoint("declared_request") or (None, None)
        own = [query] if query else []
        if not (self._is_list_view() and getattr(self.view, "lists_subtree", False)):
            return own
        return [
            *own,
            OpenApiParameter("mode", enum=["root_only", "subtree"]),
            OpenApiParameter("tenantStatus", enum=["active", "suspended"], many=True),
        ]

    def get_description(self) -> str:  # type: ignore[override]
        """Use no inherited docstring: those of base classes are for Python programmers."""
        action = getattr(self.view, self.view.action)  # type: ignore[attr-defined]
        return _own_docstring(action) or _own_docstring(type(self.view))

    def get_tags(self) -> list[str]:
        return [getattr(self.view, "tag", None) or self.view.basename]  # type: ignore[attr-defined]

    def get_operation_id(self) -> str:
        return camel(f"{self.view.basename}_{self.view.action}".replace("-", "_"))  # type: ignore[attr-defined]

    def get_filter_backends(self) -> list[Any]:
        return super().get_filter_backends() if self.view.action == "list" else []  # type: ignore[attr-defined]

    def _map_basic_serializer(self, serializer: object, direction: Direction) -> dict[str, Any]:
        schema = super()._map_basic_serializer(serializer, direction)
        kind = serializer if isinstance(serializer, type) else type(serializer)
        if not kind.__doc__ and not has_override(serializer, "description"):
            schema.pop("description", None)
        return schema

    def _is_list_view(self, serializer: object = None) -> bool:
        kind = serializer if isinstance(serializer, type) else type(serializer)
        if issubclass(kind, ProblemSerializer):
            return False
        declared = self._from_endpoint("declared_response")
        return bool(declared[2]) if declared else self.view.action == "list"  # type: ignore[attr-defined]

    def _from_endpoint(self, name: str) -> Any:
        """What `endpoint` noted on the view's method, if it made it."""
        return getattr(getattr(self.view, self.view.action), name, None)  # type: ignore[attr-defined]


def _own_docstring(owner: object) -> str:
    return inspect.cleandoc(owner.__doc__ or "")


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = "tenants.http.authentication.BearerAuthentication"
    name = "bearer"

    def get_security_definition(self, auto_schema: openapi.AutoSchema) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class SessionScheme(OpenApiAuthenticationExtension):
    target_class = "tenants.http.authentication.SessionAuthentication"
    name = "session"

    def get_security_definition(self, auto_schema: openapi.AutoSchema) -> dict[str, str]:
        return {"type": "apiKey", "in": "cookie", "name": "sessionid"}

"""The `endpoint` decorator, which validates a viewset action's input and serializes its result."""

from collections.abc import Callable
from typing import Any

from django.http.response import HttpResponseBase
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer

SerializerClass = type[BaseSerializer]


def endpoint(
    *,
    body: SerializerClass | None = None,
    query: SerializerClass | None = None,
    returns: SerializerClass | None = None,
    many: bool = False,
    status: int = 200,
) -> Callable[[Callable[..., object]], Any]:
    """Decorate a viewset action that takes validated values and returns an object.

    The serializer classes `query` and `body` validate the request, and their values become the
    action's keyword arguments. The serializer class `returns`, by default the viewset's own,
    renders the result with `status`. With `many=True` the result is a list, and is paginated. An
    action may also return a response, which is sent as it is.

    The same serializers describe the route in the OpenAPI document.
    """

    def decorate(function: Callable[..., object]) -> Any:
        def method(self: Any, request: Request, **path: object) -> HttpResponseBase:
            arguments: dict[str, object] = {}
            for serializer_class, data in ((query, "query_params"), (body, "data")):
                if serializer_class:
                    serializer = serializer_class(data=getattr(request, data))
                    serializer.is_valid(raise_exception=True)
                    arguments.update(serializer.validated_data)
            result = function(self, **arguments)
            if isinstance(result, HttpResponseBase):
                return result
            if status == 204:
                return Response(status=204)
            output = returns or self.get_serializer_class()
            context = self.get_serializer_context()
            if many:
                page = self.paginate_queryset(result)
                return self.get_paginated_response(output(page, many=True, context=context).data)
            return Response(output(result, context=context).data, status)

        method.__name__, method.__doc__ = function.__name__, function.__doc__
        method.declared_response = (status, returns, many)  # type: ignore[attr-defined]
        # Not by extend_schema, whose notes an @action above this decorator would discard.
        method.declared_request = (body, query)  # type: ignore[attr-defined]
        return method

    return decorate

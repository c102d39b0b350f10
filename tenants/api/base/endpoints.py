from collections.abc import Callable
from typing import Any

from django.http.response import HttpResponseBase
from rest_framework.request import Request
from rest_framework.response import Response


def endpoint(
    *,
    body: Any = None,
    query: Any = None,
    returns: Any = None,
    many: bool = False,
    status: int = 200,
) -> Callable[[Callable[..., Any]], Any]:
    """Make a viewset method of a function that takes validated input and returns an object.

    The same serializers describe the route in OpenAPI. `returns` defaults to the viewset's.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        def method(self: Any, request: Request, **path: Any) -> HttpResponseBase:
            arguments: dict[str, Any] = {}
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
        method.answer = (status, returns, many)  # type: ignore[attr-defined]
        # Not by extend_schema, whose notes an @action above this decorator would discard.
        method.takes = (body, query)  # type: ignore[attr-defined]
        return method

    return decorate

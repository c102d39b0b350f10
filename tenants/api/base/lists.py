"""Paging, ordering and filtering, the same on every list."""

import re
from typing import Any, TypeVar

from django.core.exceptions import FieldDoesNotExist
from django.db.models import Model, QuerySet
from django.utils.translation import gettext as _
from django_filters import rest_framework as filters
from rest_framework import pagination, serializers
from rest_framework.filters import BaseFilterBackend
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from ...errors import Invalid
from ...serializers import Serializer, camel

M = TypeVar("M", bound=Model)
Row = TypeVar("Row")

MAX_PAGE_SIZE = 500

_NAME = re.compile(r"((?:\b|_)name)(?:_key)?$")


class PageQuery(Serializer):
    page = serializers.IntegerField(min_value=1, max_value=1_000_000, default=1)
    page_size = serializers.IntegerField(min_value=1, max_value=MAX_PAGE_SIZE, default=50)


class Pagination(pagination.BasePagination):
    def paginate_queryset(
        self, queryset: Any, request: Request, view: APIView | None = None
    ) -> list[Any]:
        self.page, self.size = 1, 50
        if "page" in request.query_params or "pageSize" in request.query_params:
            query = PageQuery(data=request.query_params)
            query.is_valid(raise_exception=True)
            self.page, self.size = query.validated_data["page"], query.validated_data["page_size"]
        start = (self.page - 1) * self.size
        items = list(queryset[start : start + self.size])
        if len(items) < self.size and (items or not start):
            self.total = start + len(items)  # the last page needs no count
        else:
            self.total = queryset.count() if isinstance(queryset, QuerySet) else len(queryset)
        return items

    def get_paginated_response(self, data: object) -> Response:
        return Response(
            {"items": data, "total": self.total, "page": self.page, "pageSize": self.size}
        )

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        numbers = {name: {"type": "integer"} for name in ("total", "page", "pageSize")}
        properties = {"items": schema, **numbers}
        return {"type": "object", "properties": properties, "required": list(properties)}

    def get_schema_operation_parameters(self, view: APIView) -> list[dict[str, Any]]:
        return [
            _parameter(name, {"type": "integer", "minimum": 1, "maximum": field.max_value})  # type: ignore[attr-defined]
            for name, field in PageQuery().fields.items()
        ]


class Ordering(BaseFilterBackend):
    """`orderBy=name,-createdAt` over the view's `ordering_fields`, a list or a map to ORM paths."""

    def terms(self, request: Request, view: APIView) -> list[str]:
        terms = []
        for term in filter(None, request.query_params.get("orderBy", "").split(",")):
            choices = self._choices(view)
            name = term.strip().removeprefix("-")
            if name not in choices:
                message = _("orderBy takes: %s.") % ", ".join(choices)
                raise Invalid(message, field="order_by")
            terms.append(("-" if term.strip().startswith("-") else "") + choices[name])
        return terms

    def filter_queryset(self, request: Request, queryset: Any, view: APIView) -> Any:
        default = getattr(view, "ordering", None) or queryset.query.order_by
        terms = self.terms(request, view) or list(default or queryset.model._meta.ordering)
        # A project's own tables keep their collation, and the indexes that serve it.
        if hasattr(queryset.model._meta.app_config, "tenantry_urls"):
            terms = [_NAME.sub(r"\1__folded", t) if isinstance(t, str) else t for t in terms]
        # The key breaks ties, so that no row appears on two pages.
        return queryset.order_by(*terms, "-pk" if terms and str(terms[0]).startswith("-") else "pk")

    def get_schema_operation_parameters(self, view: APIView) -> list[dict[str, Any]]:
        terms = [sign + name for name in self._choices(view) for sign in ("", "-")]
        return [_parameter("orderBy", {"type": "string", "enum": terms})] if terms else []

    def _choices(self, view: Any) -> dict[str, str]:
        fields = getattr(view, "ordering_fields", None)
        if fields is None:
            fields = _readable_columns(view.get_serializer())
        return fields if isinstance(fields, dict) else {camel(name): name for name in fields}


def _readable_columns(serializer: Any) -> dict[str, str]:
    model = getattr(getattr(serializer, "Meta", None), "model", None)
    columns = {}
    for name, field in serializer.fields.items() if model else ():
        try:
            column = model._meta.get_field(field.source)  # type: ignore[union-attr]
        except FieldDoesNotExist:
            continue
        if not column.is_relation and not field.write_only:
            columns[name] = field.source
    return columns


class Filtering(filters.DjangoFilterBackend):
    def filter_queryset(
        self, request: Request, queryset: QuerySet[M, Row], view: APIView
    ) -> QuerySet[M, Row]:
        # Building a filter form costs more than the query it would leave unchanged.
        if not request.query_params and not getattr(view, "filters_by_default", False):
            return queryset
        return super().filter_queryset(request, queryset, view)


def _parameter(name: str, schema: dict[str, Any]) -> dict[str, Any]:
    return {"name": name, "in": "query", "required": False, "schema": schema}

from collections.abc import Sequence
from copy import copy
from typing import Any

from django.db.models import Model
from rest_framework import mixins
from rest_framework.request import Request
from rest_framework.response import Response

from ..access import ANY_WORKSPACE, Workspaces
from ..isolation import TenantModel
from ..services.records import delete_record, domain_of, has_workspace, save_record
from .naming import model_serializer
from .viewsets import TenantViewSet


class TenantScopedViewSet(
    mixins.ListModelMixin,
    mixins.RetrieveModelMixin,
    mixins.CreateModelMixin,
    mixins.UpdateModelMixin,
    mixins.DestroyModelMixin,
    TenantViewSet,
):
    """A ModelViewSet for a TenantModel. Give it a `queryset`, and `fields` or a serializer."""

    lookup_value_converter = "str"
    fields: Sequence[str] = ()

    def get_serializer_class(self) -> Any:
        if self.serializer_class is None and self.fields:
            return model_serializer(self.model, tuple(self.fields))
        return super().get_serializer_class()

    @property
    def model(self) -> type[Model]:
        if self.queryset is not None:
            return self.queryset.model
        model: type[Model] = self.get_serializer_class().Meta.model
        return model

    def get_queryset(self) -> Any:
        if self.queryset is None:
            return self.model._default_manager.all()
        return super().get_queryset()

    def get_permission_domain(self) -> str:
        return self.permission_domain or domain_of(self.model)

    def get_workspace(self) -> Workspaces:
        return ANY_WORKSPACE if has_workspace(self.model) else None

    def filter_queryset(self, queryset: Any) -> Any:
        if (workspaces := self.decision.workspace_uuids) is not None:
            queryset = queryset.filter(workspace__in=workspaces)
        return super().filter_queryset(queryset)

    def update(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        response = super().update(request, *args, **kwargs)
        return response if kwargs.get("partial") else Response(status=204)

    def perform_create(self, serializer: Any) -> None:
        self._save(serializer)

    def perform_update(self, serializer: Any) -> None:
        self._save(serializer)

    def perform_destroy(self, instance: Model) -> None:
        domain = self.get_permission_domain()
        delete_record(actor=self.actor, tenant=self.tenant, domain=domain, record=instance)

    def _save(self, serializer: Any) -> None:
        self._validate_constraints(serializer)
        save_record(
            actor=self.actor,
            tenant=self.tenant,
            domain=self.get_permission_domain(),
            save=serializer.save,
            existing=serializer.instance,
            fields=list(serializer.validated_data),
        )

    def _validate_constraints(self, serializer: Any) -> None:
        """DRF skips a constraint unless it sees all its fields, and it never sees the tenant."""
        columns = {field.name for field in self.model._meta.concrete_fields}
        given = {k: v for k, v in serializer.validated_data.items() if k in columns}
        if any(
            isinstance(v, dict) and self.model._meta.get_field(k).is_relation
            for k, v in given.items()
        ):
            return  # a nested write, which the serializer's own save must interpret
        draft = copy(serializer.instance) if serializer.instance else self.model()
        for name, value in given.items():
            setattr(draft, name, value)
        if isinstance(draft, TenantModel):
            unknown = set() if serializer.instance else columns - set(given)
            draft.validate_unique(exclude=unknown)
            draft.validate_constraints(exclude=unknown)

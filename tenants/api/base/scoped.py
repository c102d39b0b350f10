"""The viewset for a project's own tenant-owned models."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import FileField, Model, QuerySet
from django.http import Http404
from rest_framework import mixins
from rest_framework.parsers import BaseParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer, Serializer

from ...access import ANY_WORKSPACE, Workspaces
from ...isolation import TenantModel
from ...isolation.drf import errors_by_field, uniqueness_error, unsaved_instance
from ...serializers import model_serializer
from ...services.records import delete_record, domain_of, has_workspace, save_record, workspace_of
from .lists import Row
from .parsers import UploadParser
from .references import narrow
from .viewsets import TenantViewSet

_READING = (("retrieve", "Get"), ("list", "List"))


class TenantScopedViewSet(
    mixins.ListModelMixin,
    mixins.RetrieveModelMixin,
    mixins.CreateModelMixin,
    mixins.UpdateModelMixin,
    mixins.DestroyModelMixin,
    TenantViewSet,
):
    """A `ModelViewSet` for a `TenantModel`, which authorises, scopes and records each request.

    Give it a `queryset`, and either `fields` or a `serializer_class`. For a model `Invoice`, the
    standard actions need `Invoice.List`, `Invoice.Get`, `Invoice.Create`, `Invoice.Update` and
    `Invoice.Delete`. Set `permission_domain` to use another word than the model's name. Name the
    permission of each action of your own in `permissions`, as in `permissions = {"send":
    "Invoice.Send"}`.

    An action finds `self.actor`, `self.tenant`, `self.standing` and `self.decision`. A create,
    update or delete is recorded in the tenant's log, even if you override its `perform_` method.
    """

    lookup_value_converter = "str"
    fields: Sequence[str] = ()
    _saved: Model | None = None

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        # From outside, since an override of these seldom calls super() and must still be audited.
        for hook in ("perform_create", "perform_update"):
            setattr(self, hook, partial(self._save, getattr(self, hook)))
        self.perform_destroy = partial(self._delete, self.perform_destroy)  # type: ignore[method-assign]

    def get_serializer_class(self) -> Any:
        if self.serializer_class is None and self.fields:
            return model_serializer(self.model, tuple(self.fields))
        return super().get_serializer_class()

    @property
    def model(self) -> type[Model]:
        """The model of the `queryset`, or else that of the serializer."""
        if self.queryset is not None:
            return self.queryset.model
        model: type[Model] = self.get_serializer_class().Meta.model
        return model

    @property
    def validates_constraints(self) -> bool:
        """Whether the viewset checks the model's constraints, so that the serializer need not."""
        return self.action in ("create", "update", "partial_update")

    def get_queryset(self) -> QuerySet[Any]:
        if self.queryset is None:
            return self.model._default_manager.all()
        return super().get_queryset()

    def get_permission_domain(self) -> str:
        return self.permission_domain or domain_of(self.model)

    def get_workspace(self) -> Workspaces:
        return ANY_WORKSPACE if has_workspace(self.model) else None

    def may(self, permission: str, **options: Any) -> bool:
        """Whether the caller holds a permission here. The options are `subtree` and `workspace`."""
        return self.standing.may(permission, **options)

    def get_parsers(self) -> list[BaseParser]:
        parsers = super().get_parsers()
        takes_files = any(isinstance(field, FileField) for field in self.model._meta.fields)
        return [*parsers, UploadParser()] if takes_files else parsers

    def get_serializer(self, *args: Any, **kwargs: Any) -> BaseSerializer:
        serializer = super().get_serializer(*args, **kwargs)
        if "data" in kwargs:
            narrow(getattr(serializer, "child", serializer), self, serializer.instance)
        return serializer

    def filter_queryset(self, queryset: QuerySet[Any, Row]) -> QuerySet[Any, Row]:
        return super().filter_queryset(self.decision.keep_to_workspaces(queryset))

    def get_object(self) -> Any:
        if any("\0" in str(value) for value in self.kwargs.values()):
            raise Http404
        return super().get_object()

    def update(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        response = super().update(request, *args, **kwargs)
        if not kwargs.get("partial"):
            return Response(status=204)
        # The right to change a row must not be a way to read it.
        domain, workspace = self.get_permission_domain(), workspace_of(self._saved)
        reading = (self.permissions.get(name, f"{domain}.{action}") for name, action in _READING)
        readable = any(each and self.may(each, workspace=workspace) for each in reading)
        return response if readable else Response({})

    def _delete(self, hook: Callable[[Model], object], record: Model) -> None:
        domain = self.get_permission_domain()
        delete_record(**self.caller, domain=domain, record=record, delete=lambda: hook(record))

    def _save(self, hook: Callable[[Serializer], object], serializer: Serializer) -> None:
        def save() -> Any:
            hook(serializer)
            return serializer.instance

        self._validate_constraints(serializer)
        self._saved = save_record(
            **self.caller,
            domain=self.get_permission_domain(),
            save=save,
            existing=serializer.instance,
            fields=list(serializer.validated_data),
        )

    def _validate_constraints(self, serializer: Serializer) -> None:
        """Check constraints too, and whatever kind of serializer the project has chosen."""
        values, columns = serializer.validated_data, self.model._meta.concrete_fields
        if any(f.is_relation and isinstance(values.get(f.name), dict) for f in columns):
            return  # a nested write, which the serializer's own save must interpret
        draft, unknown = unsaved_instance(self.model, serializer, values)
        # Only a constraint can work out a generated value before the row is saved.
        generated = {field.name for field in self.model._meta.fields if field.generated}
        try:
            draft.validate_unique(exclude=unknown | generated)
            draft.validate_constraints(exclude=unknown)
        except ValidationError as error:
            # Django gives no code to a repeat under a condition or an expression.
            repeat = isinstance(draft, TenantModel) and uniqueness_error(draft, unknown, serializer)
            raise repeat or errors_by_field(error, serializer) from None

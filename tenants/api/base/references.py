"""Narrows a project's serializer to what the caller may write and refer to."""

from functools import cache
from typing import Any

from django.db.models import Model, Q
from rest_framework import relations, serializers

from ...core.registry import load_pages
from ...http.choices import allowed_choices, permitted_rows
from ...isolation.fields import is_tenant_owned
from ...services.records import domain_of, has_workspace
from .viewsets import TenantViewSet

# Apps say with their pages which people a form may offer, and a project may not mount the admin.
_load_limits = cache(load_pages)


def narrow(serializer: Any, view: TenantViewSet, instance: Model | None = None) -> None:
    """Make the tenant and the key read-only, and limit each related field's queryset.

    `instance` is the row being changed. The rows that it already refers to stay valid choices.
    """
    model = getattr(getattr(serializer, "Meta", None), "model", None)
    fixed = {"tenant", "tenant_id"} if model and is_tenant_owned(model) else set()
    if instance is not None:
        # Saved under another key, the row would be a new one, made without Create.
        key = instance._meta.pk_fields
        fixed |= {"pk", *(field.name for field in key), *(field.attname for field in key)}
    for field in serializer.fields.values():
        inner = getattr(field, "child_relation", None) or getattr(field, "child", field)
        if field.source in fixed:
            field.read_only = True
        elif isinstance(inner, serializers.Serializer):
            narrow(inner, view)
        elif isinstance(inner, relations.RelatedField) and inner.queryset is not None:
            rows: Any = inner.queryset
            if (limit := _limit(view, rows.model)) is not None:
                inner.queryset = rows.filter(limit | _in_use(instance, field.source))


def _limit(view: TenantViewSet, model: type[Model]) -> Q | None:
    """A filter for the rows that may be referred to, or None for all in the scope."""
    if not is_tenant_owned(model):
        _load_limits()
        return allowed_choices(view, model)
    own = view.decision.workspace_uuids
    if own is None or not has_workspace(model):
        return None
    listable = permitted_rows(view, model, f"{domain_of(model)}.List")
    return None if listable is None else listable | Q(workspace__in=own) | Q(workspace=None)


def _in_use(instance: Model | None, name: str) -> Q:
    if instance is None or name not in {field.name for field in instance._meta.get_fields()}:
        return Q(pk__in=[])
    return Q(pk__in=type(instance)._base_manager.filter(pk=instance.pk).values(f"{name}__pk"))

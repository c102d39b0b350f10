"""Inlines for a TenantScopedAdmin, whose writes are authorised and logged."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from uuid import UUID

from django import forms
from django.contrib import admin
from django.db.models import Model, QuerySet
from django.forms.models import _get_foreign_key
from django.http import HttpRequest

from ...access import ANY_WORKSPACE
from ...changes import Lock, change
from ...services.records import has_workspace, record_event_data, workspace_of
from .pages import page_of
from .permissions import TenantPermissionsMixin


class TenantInlineMixin(TenantPermissionsMixin):
    """Rows in their parent's domain are part of it. Any others need their own permissions."""

    parent_admin: Any = None
    parent_model: Any
    fk_name: Any

    @property
    def domain(self) -> str:
        if self.model._meta.auto_created and self.parent_admin:
            return str(self.parent_admin.domain)
        return super().domain

    @property
    def is_part_of_parent(self) -> bool:
        return bool(self.parent_admin and self.domain == self.parent_admin.domain)

    def _may_inline(self, request: HttpRequest, action: str, parent: Model | None) -> bool:
        if not self.is_part_of_parent:
            return self.may(request, action)
        on_parent = "Create" if parent is None else "Get" if action == "List" else "Update"
        if parent is None and page_of(request).kind != "add":
            on_parent = page_of(request).permission.partition(".")[2]
        return bool(self.parent_admin.may(request, on_parent, parent))

    def has_view_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return self._may_inline(request, "List", obj)

    def has_view_or_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return self.has_view_permission(request, obj)

    def has_add_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return self._may_inline(request, "Create", obj)

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return self._may_inline(request, "Update", obj)

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return self._may_inline(request, "Delete", obj)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        rows = super().get_queryset(request)  # type: ignore[misc]
        if self.is_part_of_parent and not has_workspace(self.model):
            return rows
        return self.rows_for(request, rows, "List")

    def visible_rows(self, request: HttpRequest) -> QuerySet[Any]:
        rows = self.get_queryset(request)
        if not self.is_part_of_parent:
            return rows
        key = _get_foreign_key(self.parent_model, self.model, fk_name=self.fk_name)
        parents = self.parent_admin.visible_rows(request).order_by().values("pk")
        return rows.filter(**{f"{key.name}__pk__in": parents})

    def get_formset(self, request: HttpRequest, obj: Model | None = None, **kwargs: Any) -> Any:
        formset = super().get_formset(request, obj, **kwargs)  # type: ignore[misc]
        formset.tenantry_inline = self
        self.limit_declared_fields(request, formset.form)
        return formset

    @contextmanager
    def saving(self, request: HttpRequest, formset: Any, *, adding: bool) -> Iterator[None]:
        """Around the saving of a formset: authorise each row that it writes, and record it."""
        page, parent = page_of(request), formset.instance
        stored = {
            id(form.instance): (record_event_data(form.instance), workspace_before(form))
            for form in formset.initial_forms
        }
        permission = f"{self.parent_admin.domain}.{'Create' if adding else 'Update'}"
        with change(
            page.actor, permission, page.tenant, lock=Lock.NONE, workspace=ANY_WORKSPACE
        ) as c:
            yield
            written: list[Any] = [
                *(("Create", "Created", row, []) for row in getattr(formset, "new_objects", ())),
                *(("Update", "Updated", *pair) for pair in getattr(formset, "changed_objects", ())),
                *(("Delete", "Removed", r, None) for r in getattr(formset, "deleted_objects", ())),
            ]
            for action, verb, row, fields in written:
                about, before = stored.get(id(row), (record_event_data(row), workspace_of(row)))
                if has_workspace(self.model) or not self.is_part_of_parent:
                    needed = permission if self.is_part_of_parent else f"{self.domain}.{action}"
                    for workspace in {before, workspace_of(row)}:
                        c.standing.require(needed, workspace=workspace)
                if not self.is_part_of_parent:
                    named = {} if fields is None else {"fields": sorted(fields)}
                    c.record(f"{self.domain}{verb}Event", {**about, **named})
            if written and self.is_part_of_parent and not adding:
                data = {**record_event_data(parent), "fields": [formset.prefix]}
                c.record(f"{self.domain}UpdatedEvent", data)


def workspace_before(form: "forms.ModelForm[Any]") -> UUID | None:
    """Where the record was stored: validation has already written the form's values to it."""
    if has_workspace(type(form.instance)):
        return form.initial.get("workspace", workspace_of(form.instance))
    return None


class TenantScopedTabularInline(TenantInlineMixin, admin.TabularInline):
    """Django's TabularInline, for a TenantScopedAdmin."""


class TenantScopedStackedInline(TenantInlineMixin, admin.StackedInline):
    """Django's StackedInline, for a TenantScopedAdmin."""

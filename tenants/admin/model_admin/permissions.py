"""What the ModelAdmin and its inlines share: who may do what, to which rows."""

import copy
from typing import Any

from django import forms
from django.contrib.admin.widgets import ForeignKeyRawIdWidget
from django.core import checks
from django.db.models import Model, Q, QuerySet
from django.http import HttpRequest

from ...access import ANY_WORKSPACE
from ...access.permissions import is_business
from ...http.choices import NOTHING, allowed_choices, permitted_rows
from ...isolation.fields import is_tenant_owned
from ...models import Workspace
from ...services.records import domain_of, has_workspace, workspace_of
from .pages import page_of
from .widgets import fit_widget


class TenantPermissionsMixin:
    permission_domain = ""

    model: Any
    opts: Any
    admin_site: Any

    @property
    def domain(self) -> str:
        return self.permission_domain or domain_of(self.model)

    def may(self, request: HttpRequest, action: str, record: Model | None = None) -> bool:
        """Whether the viewer holds `<domain>.<action>` on the record or, with none, on any."""
        page = page_of(request)
        if page is None:
            return False
        if getattr(page, "in_subtree", False) and action not in ("List", "Get", "Create"):
            return False
        anywhere = ANY_WORKSPACE if has_workspace(self.model) else None
        workspace = anywhere if record is None else workspace_of(record)
        return bool(page.may(f"{self.domain}.{action}", workspace=workspace))

    def rows_for(self, request: HttpRequest, rows: QuerySet[Any], action: str) -> QuerySet[Any]:
        page = page_of(request)
        if page is None:
            return rows.none()
        held = permitted_rows(page, self.model, f"{self.domain}.{action}")
        return rows if held is None else rows.filter(held)

    def get_autocomplete_fields(self, request: HttpRequest) -> list[str]:
        """A model that is registered only on the project's own site gets a plain drop-down."""
        names = super().get_autocomplete_fields(request)  # type: ignore[misc]
        target = self.model._meta.get_field
        return [n for n in names if self.admin_site.is_registered(target(n).related_model)]

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)  # type: ignore[misc]
        self._limit_choices(request, db_field.name, field)
        if db_field.is_relation and getattr(field, "queryset", None) is not None:
            fit_widget(self.admin_site, request, db_field, field)
        return field

    def limit_declared_fields(self, request: HttpRequest, form: Any) -> None:
        """Those of a project's own form never pass through `formfield_for_dbfield`."""
        for name in form.declared_fields.keys() & form.base_fields.keys():
            form.base_fields[name] = field = copy.deepcopy(form.base_fields[name])
            self._limit_choices(request, name, field)
            if isinstance(field.widget, ForeignKeyRawIdWidget) and hasattr(field, "queryset"):
                fit_widget(self.admin_site, request, field.widget.rel.field, field)

    def visible_rows(self, request: HttpRequest) -> QuerySet[Any]:
        return self.get_queryset(request)  # type: ignore[attr-defined]

    def _limit_choices(self, request: HttpRequest, name: str, field: Any) -> None:
        if not isinstance(field, forms.ModelChoiceField) or field.queryset is None:
            return
        page, rows = page_of(request), field.queryset
        limit = (
            allowed_choices(page, rows.model, self._domain_on_site(rows.model)) if page else NOTHING
        )
        if limit is None:
            return
        if rows.model is Workspace and name == "workspace":
            field.required = True  # the viewer holds nothing outside workspaces
        # What the viewer's own records already name stays valid, or no edit could be saved.
        target = next((f.related_model for f in self.opts.get_fields() if f.name == name), None)
        if target and target._meta.concrete_model is rows.model._meta.concrete_model:
            limit |= Q(pk__in=self.visible_rows(request).order_by().values(f"{name}__pk"))
        field.queryset = rows.filter(limit)

    def _domain_on_site(self, model: Any) -> str:
        """The permission domain that the model's own ModelAdmin gives it, if it has one here."""
        model, site = model._meta.concrete_model, self.admin_site
        return site.get_model_admin(model).domain if site.is_registered(model) else ""

    def get_view_on_site_url(self, obj: Model | None = None) -> str | None:
        """Django's own redirect would look the record up with no scope."""
        setting = self.view_on_site  # type: ignore[attr-defined]
        if obj is None or not setting:
            return None
        if callable(setting):
            return str(setting(obj))
        return obj.get_absolute_url() if hasattr(obj, "get_absolute_url") else None

    def check(self, **kwargs: Any) -> list[checks.CheckMessage]:
        errors: list[checks.CheckMessage] = super().check(**kwargs)  # type: ignore[misc]
        if not is_tenant_owned(self.model):
            message = f"{self.model._meta.label} is not a TenantModel, so no tenant owns its rows."
            hint = "Register it on the project's own admin site, with a plain ModelAdmin."
            errors.append(checks.Error(message, hint, type(self), "tenantry.E040"))
        elif not is_business(self.domain):
            message = f"The permission domain {self.domain} belongs to Tenantry."
            hint = "Give the model another permission_domain."
            errors.append(checks.Error(message, hint, type(self), "tenantry.E041"))
        return errors

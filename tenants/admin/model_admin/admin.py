"""The ModelAdmin for a project's tenant-owned models."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin import AdminSite
from django.contrib.admin.utils import unquote
from django.core import checks
from django.core.exceptions import PermissionDenied
from django.db.models import F, Model, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import URLPattern
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from ...access import ANY_WORKSPACE
from ...models import Event
from ...services.records import delete_record, has_workspace, save_record
from ..base.event_feed import events_of_record, feed
from ..base.extensions import pages
from ..base.sites import PageSite
from .actions import ON_THE_LIST, permitted
from .changelist import TenantChangeList
from .filters import limited_filter
from .inlines import TenantInlineMixin, workspace_before
from .pages import RecordsPage, closed, page_of
from .permissions import TenantPermissionsMixin
from .record_pages import actions_for, links_for


class TenantScopedAdmin(TenantPermissionsMixin, admin.ModelAdmin):
    """A ModelAdmin for a TenantModel, under Data in each tenant, by Domain.Action permissions."""

    change_list_template = "tenantry/records/list.html"
    change_form_template = "tenantry/records/form.html"
    delete_confirmation_template = "tenantry/records/delete.html"
    delete_selected_confirmation_template = "tenantry/records/delete.html"
    object_history_template = "tenantry/records/history.html"
    list_per_page = 50
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    order = 50  # its place in the navigation

    def __init__(self, model: type[Model], admin_site: AdminSite) -> None:
        super().__init__(model, admin_site)
        # From outside, so that a subclass's hook is audited whether or not it calls super().
        for hook in ("save_model", "save_formset", "delete_model"):
            setattr(self, hook, partial(getattr(self, f"_audit_{hook}"), getattr(self, hook)))

    @property
    def urls(self) -> list[URLPattern]:
        """A subclass's own routes are guarded too. On any other site, all are closed."""
        ours = isinstance(self.admin_site, PageSite)
        page = self._page_class()
        prefix = page.name.removesuffix("changelist")
        patterns = []
        for route in self.get_urls():
            if not isinstance(route, URLPattern):
                raise TypeError(f"{type(self).__name__}.get_urls() may not use include().")
            if route.name is None and str(route.pattern) == "<path:object_id>/":
                continue  # Django's redirect from its old URLs
            view: Any = closed
            if ours:
                kind = (route.name or "").removeprefix(prefix)
                above = "" if kind == "changelist" else page.name
                view = page.as_view(view=route.callback, kind=kind, parent=above)
                view = self.admin_site.tenant_view(view)
            patterns.append(URLPattern(route.pattern, view, route.default_args, route.name))
        if ours:
            pages.add(page, key=(page.name, True))
        return patterns

    def _page_class(self) -> type[RecordsPage]:
        opts = self.opts

        class ThisModel(RecordsPage):
            name = f"{opts.app_label}_{opts.model_name}_changelist"
            title = menu = capfirst(opts.verbose_name_plural) or ""
            model_admin = self
            admin_site = self.admin_site
            order = self.order
            permission = f"{self.domain}.List"
            workspace = ANY_WORKSPACE if has_workspace(self.model) else None

        return ThisModel

    def check(self, **kwargs: Any) -> list[checks.CheckMessage]:
        errors = super().check(**kwargs)
        for inline in self.inlines:
            if isinstance(inline, type) and not issubclass(inline, TenantInlineMixin):
                message = f"{inline.__name__} does not know a tenant's permissions."
                hint = "Base it on TenantScopedTabularInline or TenantScopedStackedInline."
                errors.append(checks.Error(message, hint, type(self), "tenantry.E042"))
        return errors

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.may(request, "List")

    def has_view_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return self.may(request, "List" if obj is None else "Get", obj)

    def has_view_or_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return self.has_view_permission(request, obj)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.may(request, "Create")

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return self.may(request, "Update", obj)

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return self.may(request, "Delete", obj)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        rows = super().get_queryset(request)
        page = page_of(request)
        is_own = getattr(page, "model_admin", None) is self
        if is_own and page.in_subtree:
            return rows.annotate(tenantry_owner=F("tenant__name"))
        one_record = is_own and page.kind not in ("changelist", "add")
        return self.rows_for(request, rows, "Get" if one_record else "List")

    def _get_obj_does_not_exist_redirect(self, *args: Any) -> Any:
        raise Http404

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[TenantChangeList]:
        return TenantChangeList

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        changelist: Any = super().get_changelist_instance(request)
        if page_of(request).in_subtree:
            changelist.list_display = [*changelist.list_display, "tenantry_owner"]
            page_of(request).note_shown(changelist.rows_shown())
        return changelist

    @admin.display(description=_("Tenant"))
    def tenantry_owner(self, record: Any) -> str:
        return str(record.tenantry_owner)

    def get_list_select_related(self, request: HttpRequest) -> Any:
        """Left to itself, Django fetches a nullable reference once for each row."""
        references = {field.name for field in self.opts.concrete_fields if field.is_relation}
        shown = [name for name in self.get_list_display(request) if name in references]
        return self.list_select_related or shown

    def get_list_filter(self, request: HttpRequest) -> Any:
        return [limited_filter(self.model, entry) for entry in super().get_list_filter(request)]

    def get_form(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        form = super().get_form(request, *args, **kwargs)
        self.limit_declared_fields(request, form)
        return form

    def get_actions(self, request: HttpRequest, action_location: Any = ON_THE_LIST) -> Any:
        if action_location != ON_THE_LIST or getattr(page_of(request), "in_subtree", False):
            return {}
        own = {
            name: guarded
            for name, entry in super().get_actions(request).items()
            if (guarded := permitted(entry, self, request))
        }
        return own if self.actions is None else {**own, **actions_for(self, request)}

    def get_inline_instances(self, request: HttpRequest, obj: Model | None = None) -> Any:
        shown = []
        for inline_class in self.get_inlines(request, obj):
            inline: Any = inline_class(self.model, self.admin_site)
            if not isinstance(inline, TenantInlineMixin):
                continue
            inline.parent_admin = self
            if not inline.has_add_permission(request, obj):
                inline.max_num = 0  # type: ignore[attr-defined]
                if not inline.has_view_permission(request, obj):
                    continue
            shown.append(inline)
        return shown

    def _audit_save_model(
        self,
        save: Callable[..., Any],
        request: HttpRequest,
        obj: Model,
        form: "forms.ModelForm[Any]",
        change: bool,
    ) -> None:
        page = page_of(request)
        if change:
            page.standing.require(f"{self.domain}.Update", workspace=workspace_before(form))

        def saved() -> Model:
            save(request, obj, form, change)
            return obj

        save_record(
            **page.caller,
            domain=self.domain,
            save=saved,
            existing=obj if change else None,
            fields=form.changed_data,
        )

    def _audit_save_formset(
        self,
        save: Callable[..., Any],
        request: HttpRequest,
        form: "forms.ModelForm[Any]",
        formset: Any,
        change: bool,
    ) -> None:
        with formset.tenantry_inline.saving(request, formset, adding=not change):
            save(request, form, formset, change)

    def _audit_delete_model(
        self, delete: Callable[..., Any], request: HttpRequest, obj: Model
    ) -> None:
        caller = page_of(request).caller
        delete_record(**caller, domain=self.domain, record=obj, delete=lambda: delete(request, obj))

    @property
    def deletes_one_by_one(self) -> bool:
        return type(self).delete_queryset is TenantScopedAdmin.delete_queryset

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> None:
        for record in queryset:
            self.delete_model(request, record)

    def _no_log_entry(self, *args: Any, **kwargs: Any) -> Any:
        """Django's log is one table for all tenants. Each tenant's own has the change."""

    log_addition = log_change = log_deletions = _no_log_entry

    def history_view(
        self, request: HttpRequest, object_id: str, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        page = page_of(request)
        page.standing.require("Event.List")
        record = self.get_object(request, unquote(object_id))
        if record is None:
            raise Http404
        if not self.has_view_permission(request, record):
            raise PermissionDenied
        key = f"{self.opts.label}:{record.pk}"
        types = [f"{self.domain}{verb}Event" for verb in ("Created", "Updated")]
        context = {
            "title": _("History of %s") % record,
            "entries": feed(events_of_record(Event.objects.filter(type__in=types), key), 50),
            "everything": page.url("activity"),
            "key": key,
            **(extra_context or {}),
        }
        return TemplateResponse(request, self.object_history_template, context)

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kw: Any) -> Any:
        context["offers_history"] = page_of(request).may("Event.List")
        if record := context.get("original"):
            context["record_links"] = links_for(self, request, record)
        return super().render_change_form(request, context, *args, **kw)

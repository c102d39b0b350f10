"""Django's list of records, with links into each record's own tenant."""

from typing import Any

from django.contrib import admin
from django.contrib.admin.utils import quote
from django.contrib.admin.views.main import ChangeList
from django.http import HttpRequest

from ...links import tenant_path
from .filters import FIND
from .pages import page_of

_FIXED_MENUS = (
    *(admin.BooleanFieldListFilter, admin.ChoicesFieldListFilter),
    *(admin.DateFieldListFilter, admin.EmptyFieldListFilter),
)


class TenantChangeList(ChangeList):
    def __init__(self, request: HttpRequest, *args: Any, **kwargs: Any) -> None:
        self.page = page_of(request)
        super().__init__(request, *args, **kwargs)

    def get_filters_params(self, params: Any = None) -> Any:
        lookups = super().get_filters_params(params)
        lookups.pop("mode", None)
        return {name: value for name, value in lookups.items() if not name.startswith(FIND)}

    def get_query_string(self, new_params: Any = None, remove: Any = None) -> str:
        return super().get_query_string(new_params, [*(remove or ()), FIND])

    def kept_params(self) -> dict[str, Any]:
        """Those for which the search form has no field of its own."""
        return {
            name: value
            for name, value in self.params.items()
            if name not in ("q", "mode") and not name.startswith(FIND)
        }

    def url_for_result(self, result: Any) -> str:
        """A sub-tenant's record opens in that tenant."""
        name = f"tenantry:{self.opts.app_label}_{self.opts.model_name}_change"
        return tenant_path(result.tenant_id, name, quote(getattr(result, self.pk_attname)))

    def rows_shown(self) -> Any:
        """Those on the page, or all if a filter's menu lists their values."""
        if all(isinstance(spec, _FIXED_MENUS) for spec in self.filter_specs):
            return list(self.result_list)
        return self.root_queryset

    def menus(self) -> list[dict[str, Any]]:
        """Each filter with its choices, and the one that narrows the list, if any does."""
        menus = []
        for spec in self.filter_specs:
            choices = list(spec.choices(self))
            chosen = next((choice for choice in choices[1:] if choice.get("selected")), None)
            plain = spec.template == "admin/filter.html"
            menus.append({"spec": spec, "choices": choices, "chosen": chosen, "plain": plain})
        return menus

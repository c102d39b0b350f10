"""Widgets for a reference with more choices than a drop-down should load."""

from typing import Any

from django import forms
from django.contrib.admin import AdminSite
from django.contrib.admin.widgets import (
    AutocompleteSelect,
    AutocompleteSelectMultiple,
    ForeignKeyRawIdWidget,
    ManyToManyRawIdWidget,
)
from django.core.exceptions import ValidationError
from django.db.models import Model, QuerySet
from django.http import HttpRequest

from .pages import page_of

MAX_CHOICES = 200


def listing_admin(request: HttpRequest, model: type[Model]) -> Any:
    """The model's ModelAdmin, if the viewer may list its rows wherever the page reads."""
    page = page_of(request)
    if page is None or not page.admin_site.is_registered(model):
        return None
    model_admin: Any = page.admin_site.get_model_admin(model)
    if getattr(page, "in_subtree", False):
        return model_admin if page.may(f"{model_admin.domain}.List", subtree=True) else None
    return model_admin if model_admin.may(request, "List") else None


def searching_admin(request: HttpRequest, model: type[Model]) -> Any:
    model_admin = listing_admin(request, model)
    return model_admin if model_admin and model_admin.get_search_fields(request) else None


def _is_long(request: HttpRequest, db_field: Any, rows: QuerySet[Any]) -> bool:
    """Asked once in a request, in which Django builds each form several times."""
    known = vars(request).setdefault("tenantry_long_choices", {})
    if db_field not in known:
        known[db_field] = rows.order_by()[MAX_CHOICES:].exists()
    return bool(known[db_field])


class _KeysOnly:
    """Django's autocomplete looks up whatever was sent, and fails on text that is no key."""

    def optgroups(self, name: str, value: list[str], attrs: Any = None) -> Any:
        keys = [text for text in value if self._is_key(text)]
        return super().optgroups(name, keys, attrs)  # type: ignore[misc]

    def _is_key(self, text: str) -> bool:
        try:
            self.field.target_field.to_python(text)  # type: ignore[attr-defined]
        except ValidationError:
            return False
        return "\0" not in text


class Search(_KeysOnly, AutocompleteSelect):  # type: ignore[misc]
    pass


class SearchSeveral(_KeysOnly, AutocompleteSelectMultiple):  # type: ignore[misc]
    pass


class RawId(ForeignKeyRawIdWidget):
    """Django's would print the name behind any key that a link or a form gave it."""

    choices: Any  # set by the form's field

    def label_and_url_for_value(self, value: Any) -> Any:
        try:
            self.choices.field.to_python(value)
        except ValidationError:
            return "", ""
        return super().label_and_url_for_value(value)


def fit_widget(site: AdminSite, request: HttpRequest, db_field: Any, field: Any) -> None:
    """Give a form's field, whose choices are already limited, the widget that suits them."""
    wrapper = field.widget
    widget = getattr(wrapper, "widget", wrapper)
    model, several = db_field.related_model, db_field.many_to_many
    fitted: Any = widget
    if isinstance(widget, ForeignKeyRawIdWidget):
        if not (listing_admin(request, model) or _is_long(request, db_field, field.queryset)):
            fitted = forms.SelectMultiple() if several else forms.Select()  # nowhere to look up
        elif not isinstance(widget, ManyToManyRawIdWidget):
            fitted = RawId(widget.rel, site, widget.attrs, widget.db)
    elif type(widget) in (AutocompleteSelect, AutocompleteSelectMultiple) or (
        type(widget) in (forms.Select, forms.SelectMultiple)
        and searching_admin(request, model)
        and _is_long(request, db_field, field.queryset)
    ):
        fitted = (SearchSeveral if several else Search)(db_field, site, widget.attrs)
        if several:
            field.help_text = db_field.help_text  # without Django's "Hold down Control"
    if fitted is widget:
        return
    fitted.choices, fitted.is_required = field.choices, field.required
    if wrapper is widget:
        field.widget = fitted
    else:
        wrapper.widget, wrapper.attrs = fitted, fitted.attrs

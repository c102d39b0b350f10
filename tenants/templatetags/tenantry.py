"""The template tags and filters of Tenantry's pages."""

import json
from datetime import datetime
from typing import Any

from django import forms, template
from django.utils import formats, timezone
from django.utils.functional import Promise
from django.utils.html import conditional_escape, format_html, format_html_join
from django.utils.translation import gettext as _

from ..admin.base.navigation import path_if_routed
from ..admin.base.parts import Badge, Code, Copy, Link, Panel
from ..core.request_ids import request_id
from ..links import site_prefix

register = template.Library()
register.simple_tag(request_id, name="this_request")


@register.simple_tag
def home_path() -> str:
    """Error pages use it, so it must not fail under routes that lack the admin."""
    return path_if_routed("tenantry:index") or site_prefix()


@register.filter
def display(value: Any) -> str:
    """A cell's or a fact's value as HTML."""
    if value is None or (isinstance(value, str | list | tuple) and not value):
        return format_html('<span class="muted">{}</span>', "—")
    match value:
        case bool():
            return conditional_escape(_("Yes") if value else _("No"))
        case int():
            return conditional_escape(f"{value:,}")
        case datetime():
            local = timezone.localtime(value) if timezone.is_aware(value) else value
            shown = formats.date_format(local, "j M Y, H:i")
            html = '<time datetime="{}" title="{}">{}</time>'
            return format_html(html, value.isoformat(), local.tzname() or "", shown)
        case Link():
            return format_html('<a href="{}">{}</a>', value.url, display(value.label))
        case Badge():
            return format_html('<span class="badge {}">{}</span>', value.tone, value.label)
        case Code(str() as text):
            return format_html("<code>{}</code>", text)
        case Code():
            text = json.dumps(value.value, indent=2, ensure_ascii=False, default=str)
            return format_html('<code class="block">{}</code>', text)
        case Copy():
            return copy_button(value.value, value.label)
        case list() | tuple():
            items = format_html_join(" ", "<span>{}</span>", ([display(v)] for v in value if v))
            return format_html('<span class="several">{}</span>', items)
    return conditional_escape(value)


@register.simple_tag
def copy_button(value: object, label: str | Promise = "") -> str:
    """Show a value with a button that copies it to the clipboard.

    With a `label`, only the button is shown, under that label.
    """
    button = format_html(
        '<button type="button" class="small" data-copy="{}" data-done="{}">{}</button>',
        value,
        _("Copied"),
        label or _("Copy"),
    )
    if label:
        return button
    return format_html('<span class="copyable"><code>{}</code>{}</span>', value, button)


@register.filter
def is_checkbox(field: forms.BoundField) -> bool:
    return isinstance(field.field.widget, forms.CheckboxInput)


@register.simple_tag(takes_context=True)
def panel_body(context: Any, panel: Panel) -> str:
    with context.push(panel.context):
        body: str = context.template.engine.get_template(panel.template).render(context)
    return body

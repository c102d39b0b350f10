"""The admin: its site, the bases of its pages, and the registries through which apps extend it."""

from ..http.choices import limit_choices
from .base.extensions import (
    describe_rule,
    register_confirmation,
    register_panel,
    register_relations,
    register_tasks,
)
from .base.fields import ExpiryField, PartnerField
from .base.forms import Confirmation, FormPage
from .base.lists import Filter, ListPage
from .base.pages import DetailPage, Page
from .base.parts import Badge, Code, Column, Copy, Link, Node, Panel, Related, Task
from .base.sentences import register_sentences
from .model_admin.admin import TenantScopedAdmin
from .model_admin.inlines import TenantScopedStackedInline, TenantScopedTabularInline
from .sites import site

__all__ = [
    "Badge",
    "Code",
    "Column",
    "Confirmation",
    "Copy",
    "DetailPage",
    "ExpiryField",
    "Filter",
    "FormPage",
    "Link",
    "ListPage",
    "Node",
    "Page",
    "Panel",
    "PartnerField",
    "Related",
    "Task",
    "TenantScopedAdmin",
    "TenantScopedStackedInline",
    "TenantScopedTabularInline",
    "describe_rule",
    "limit_choices",
    "register_confirmation",
    "register_panel",
    "register_relations",
    "register_sentences",
    "register_tasks",
    "site",
]

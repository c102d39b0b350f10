"""The admin: its site, the bases of its pages, and the registries through which apps extend it."""

from .base.fields import ExpiryField, PartnerField
from .base.forms import Confirmation, FormPage, register_confirmation
from .base.lists import Filter, ListPage
from .base.pages import DetailPage, Page
from .base.parts import Badge, Code, Column, Copy, Link, Panel, Task
from .base.registries import describe_rule, register_panel, register_tasks
from .base.relations import Node, Related, register_relations
from .base.sentences import register_sentences
from .base.sites import site
from .model_admin.admin import TenantScopedAdmin
from .model_admin.choices import limit_choices
from .model_admin.inlines import TenantScopedStackedInline, TenantScopedTabularInline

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

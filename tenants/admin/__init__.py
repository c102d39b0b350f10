"""The admin: its site, the bases of its pages, and the registries through which apps extend it."""

from .base import DetailPage, Page
from .fields import ExpiryField, PartnerField
from .forms import Confirmation, FormPage, register_confirmation
from .lists import Filter, ListPage
from .parts import Badge, Code, Column, Copy, Link, Panel, Task
from .records.admin import TenantScopedAdmin
from .records.choices import limit_choices
from .records.inlines import TenantScopedStackedInline, TenantScopedTabularInline
from .registries import describe_rule, register_panel, register_tasks
from .relations import Node, Related, register_relations
from .sentences import register_sentences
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

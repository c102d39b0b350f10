"""Where the apps' declarations are kept. Every `register_*` function adds to a Registry.

A registry holds what an app has, such as a permission or a panel. To react to something that
happens, an app receives a signal instead. docs/contributing/layout.md lists both.
"""

from collections.abc import Hashable
from importlib import import_module
from pkgutil import iter_modules
from typing import TypeVar

from django.apps import apps

T = TypeVar("T")


class Registry(dict[Hashable, T]):
    """Entries by key. One that is added under a key in use takes the earlier one's place."""

    def __init__(self) -> None:
        self._orders: dict[Hashable, int] = {}

    def add(self, entry: T, *, key: Hashable = None, order: int = 50) -> None:
        key = object() if key is None else key
        self[key], self._orders[key] = entry, order

    def in_order(self) -> list[T]:
        """Lowest `order` first, and otherwise as they were added."""
        return [self[key] for key in sorted(self, key=self._orders.__getitem__)]


def load_pages() -> None:
    """Import what each app names in `tenantry_pages`. A package stands for all its modules."""
    for app in apps.get_app_configs():
        names = getattr(app, "tenantry_pages", ())
        for name in [names] if isinstance(names, str) else names:
            for module in iter_modules(getattr(import_module(name), "__path__", [])):
                import_module(f"{name}.{module.name}")

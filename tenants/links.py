"""Builds the paths of pages. A tenant's admin page has the prefix /tenants/<uuid>."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from uuid import UUID

from django.urls import get_script_prefix, reverse, set_script_prefix

from .conf import setting

UUID_PATTERN = r"[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"
_TENANT_PREFIX = re.compile(rf"tenants/{UUID_PATTERN}/$")


def site_prefix() -> str:
    """The script prefix, without any /tenants/<uuid>."""
    return _TENANT_PREFIX.sub("", get_script_prefix())


@contextmanager
def outside_tenants() -> Iterator[None]:
    """For code that reverses a URL by itself, and must not get the tenant's prefix."""
    prefix = get_script_prefix()
    set_script_prefix(site_prefix())
    try:
        yield
    finally:
        set_script_prefix(prefix)


def site_path(name: str, *args: object) -> str:
    """The path of a named page outside any tenant."""
    return site_prefix() + reverse(name, args=args).removeprefix(get_script_prefix())


def tenant_path(tenant_uuid: UUID | str, name: str = "tenantry:index", *args: object) -> str:
    """Return the path of a named admin page inside a tenant, which starts with `/tenants/<uuid>/`.

    `name` and `args` are as for Django's `reverse()`. The default is the tenant's home page.
    """
    page = reverse(name, args=args).removeprefix(get_script_prefix())
    return f"{site_prefix()}tenants/{tenant_uuid}/{page}"


def absolute(path: str) -> str:
    """The full URL of a path, from TENANTRY_BASE_URL. Mail must not trust the Host header."""
    return str(setting("BASE_URL")).rstrip("/") + path

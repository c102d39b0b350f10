"""Helpers for a project's tests, installed as ``tenantry.testing``. They need the `test` extra."""

from .assertions import assert_isolated
from .clients import Api
from .factories import OPERATOR, Caller, GroupFactory, PersonFactory, ServiceFactory, TenantFactory

__all__ = [
    "OPERATOR",
    "Api",
    "Caller",
    "GroupFactory",
    "PersonFactory",
    "ServiceFactory",
    "TenantFactory",
    "assert_isolated",
]

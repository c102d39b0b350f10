"""The factories that the package ships, and shorthands of these tests' own."""

from config import testing
from config.testing import OPERATOR, Caller, GroupFactory, ServiceFactory, TenantFactory
from config.testing.factories import group
from identities.models import Identity
from tenants.isolation import tenant_scope

__all__ = ["OPERATOR", "Caller", "GroupFactory", "ServiceFactory", "TenantFactory", "group"]

PASSWORD = "correct horse battery"


class PersonFactory(testing.PersonFactory):
    password = PASSWORD


def url(tenant, rest=""):
    return f"/api/tenants/{getattr(tenant, 'pk', tenant)}{rest}"


def identity_of(caller, tenant):
    with tenant_scope(tenant):
        return Identity.objects.with_groups().filter(account=caller.account).first()

import pytest

from tenants.domains import services
from tests.factories import OPERATOR

from ..view_project import with_orders
from . import zone

MAIN = "http://app.saas.test"


@pytest.fixture
def cast(cast):
    return with_orders(cast)


@pytest.fixture(autouse=True)
def _hosts(settings, monkeypatch):
    monkeypatch.setattr(zone, "records", {})
    settings.TENANTRY_BASE_URL, settings.TENANTRY_SUBDOMAIN_BASE = MAIN, "saas.test"
    settings.ALLOWED_HOSTS = ["testserver", "shop.saas.test", ".saas.test", "*"]
    settings.ROOT_URLCONF = "tests.tenants.view_project"
    middleware = list(settings.MIDDLEWARE)
    after = middleware.index("tenants.middleware.TenantMiddleware") + 1
    middleware.insert(after, "tenants.domains.middleware.DomainMiddleware")
    settings.MIDDLEWARE = middleware


def claim(org, name, actor=OPERATOR):
    return services.add_domain(actor=actor, tenant=org.pk, name=name)


def own(org, name, actor=OPERATOR):
    domain = zone.publish(claim(org, name, actor))
    return services.verify_domain(actor=actor, tenant=org.pk, uuid=domain.pk)

from itertools import count

from tenants.domains import services
from tests.factories import OPERATOR
from tests.tenants.domains import zone

from ..table import ADMINS, ADMINS_WITHOUT_DELEGATES, SYSTEM, VIEWERS, Row

numbers = count()
OWNERS = ADMINS_WITHOUT_DELEGATES


def claim(org):
    name = f"n{next(numbers)}.{org.tenant.name}.test".replace(" ", "-")
    return zone.publish(services.add_domain(actor=OPERATOR, tenant=org.tenant, name=name))


def a_domain(cast, org):
    return [claim(org).pk]


def a_host(cast, org):
    return [services.verify_domain(actor=OPERATOR, tenant=org.tenant, uuid=claim(org).pk).name]


NEW = {"name": "portal.example.test"}
ROWS = [
    Row("domains-list", "GET", ADMINS, queries=3, grow=a_domain),
    Row("domains-list", "POST", OWNERS, 201, body=NEW),
    Row("domains-detail", "GET", ADMINS, objects=a_domain),
    Row("domains-detail", "DELETE", ADMINS, 204, objects=a_domain),
    Row("domains-verify", "POST", OWNERS, objects=a_domain),
    Row("tenantry:domains", "GET", ADMINS, page=True, queries=6, grow=a_domain),
    Row("tenantry:domain", "GET", ADMINS, page=True, objects=a_domain),
    Row("tenantry:domain-add", "POST", OWNERS, 302, page=True, body=NEW),
    Row("tenantry:domain-verify", "POST", OWNERS, 302, page=True, objects=a_domain),
    Row("tenantry:domain-remove", "POST", ADMINS, 302, page=True, objects=a_domain),
    Row(
        "domain-sign-in",
        "GET",
        VIEWERS - SYSTEM,
        context=None,
        page=True,
        objects=a_host,
        query=f"nonce={'0' * 32}",
        foreign=403,
    ),
]

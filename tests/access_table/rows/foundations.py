from tests.factories import GroupFactory, TenantFactory

from ..table import ADMINS, ADMINS_WITHOUT_DELEGATES, ANYONE, PEOPLE, SIGNED_IN, Row

ADMINISTRATORS = frozenset(name for name in PEOPLE if name == "root" or name.endswith("admin"))

ROWS = [
    Row("health", "GET", ANYONE, context=None),
    Row("docs", "GET", ANYONE, context=None),
    Row("no-such-route", "GET", ANYONE, 404, None, lambda cast, org: ["api"], foreign=None),
    Row("permissions-list", "GET", SIGNED_IN, context=None, queries=1),
    Row("tenant-lookup", "GET", ADMINISTRATORS, context=None, query="name=globex"),
    Row(
        "tenants-list",
        "POST",
        ADMINS_WITHOUT_DELEGATES,
        201,
        context=None,
        body=lambda cast, org: {"name": "New", "parentUuid": org.pk},
    ),
    Row(
        "tenants-list",
        "GET",
        SIGNED_IN,
        context=None,
        queries=4,
        grow=lambda cast, org: TenantFactory(parent=org.tenant),
    ),
    Row(
        "events-list",
        "GET",
        ADMINS,
        queries=3,
        grow=lambda cast, org: GroupFactory(tenant=org.tenant),
    ),
    Row("schema", "OPTIONS", ANYONE, context=None),
]

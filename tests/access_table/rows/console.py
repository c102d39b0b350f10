from tenants.admin.base.fields import partner_link
from tests.effects import events
from tests.factories import TenantFactory

from ..table import ADMINS, ANYONE, PAST_THE_BARRIER, PEOPLE, VIEWERS, Row


def outside(name, allowed=PEOPLE, **options):
    return Row(f"tenantry:{name}", "GET", allowed, context=None, page=True, **options)


def sub_tenant(cast, org):
    TenantFactory(parent=org.tenant)


ROWS = [
    Row("root", "GET", ANYONE, 302, context=None, page=True),
    outside("index"),
    outside("switch", queries=6, grow=sub_tenant, query="part"),
    outside("account"),
    outside(
        "partner",
        objects=lambda cast, org: [partner_link(org.tenant).split("/")[-2]],
        foreign=None,
    ),
    Row("tenantry:index", "GET", VIEWERS | PAST_THE_BARRIER, page=True),
    Row("tenantry:activity", "GET", ADMINS, page=True, queries=6, grow=sub_tenant),
    Row("tenantry:activity-export", "GET", ADMINS, page=True, queries=6, grow=sub_tenant),
    Row(
        "tenantry:event",
        "GET",
        ADMINS,
        page=True,
        objects=lambda c, org: [events(org.tenant)[0].uuid],
    ),
]

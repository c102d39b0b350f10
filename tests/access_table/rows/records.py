from itertools import count

from tenants.isolation import tenant_scope
from tests.testapp.models import Customer, Order

from ..table import ABOVE, ADMINS, MEMBERS, PEOPLE, VIEWERS, Row

_numbers = count()


def an_order(cast, org):
    with tenant_scope(org.tenant):
        customer = Customer.objects.create(slug=f"{org.tenant.name}-{next(_numbers)}".lower())
        return [Order.objects.create(title=f"For {org.tenant.name}", customer=customer).pk]


def a_customer(cast, org):
    with tenant_scope(org.tenant):
        return [Customer.objects.create(slug=org.tenant.name.lower()).pk]


def beside_a_decoy(cast, org):
    an_order(cast, cast.decoy)
    an_order(cast, org)
    return []


def page(name, allowed, **options):
    return Row(f"tenantry:{name}", "GET", allowed, page=True, **options)


def listing(name, allowed=VIEWERS, **options):
    return page(name, allowed, objects=beside_a_decoy, foreign=None, grow=an_order, **options)


ROWS = [
    Row("tenantry:jsi18n", "GET", PEOPLE, context=None, page=True),
    listing(
        "autocomplete", query="app_label=testapp&model_name=order&field_name=customer", queries=6
    ),
    listing("testapp_order_changelist", queries=8),
    listing("testapp_order_changelist", ABOVE | {"acme.admin"}, query="mode=subtree", queries=8),
    listing("testapp_customer_changelist", queries=6),
    page("testapp_order_count", VIEWERS),
    *(
        row
        for model, one in (("order", an_order), ("customer", a_customer))
        for row in (
            page(f"testapp_{model}_add", MEMBERS),
            page(f"testapp_{model}_change", VIEWERS, objects=one),
            page(f"testapp_{model}_delete", MEMBERS, objects=one),
            page(f"testapp_{model}_history", ADMINS, objects=one),
        )
    ),
]

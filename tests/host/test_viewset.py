"""What a TenantScopedViewSet of three lines does."""

import pytest
from drf_spectacular.generators import SchemaGenerator

from tenants.isolation import tenant_scope

from ..effects import events, nothing_changes
from ..testapp.models import Customer, Label, Order
from . import urls

pytestmark = pytest.mark.urls(urls.__name__)


@pytest.fixture
def orders(cast):
    made = {}
    for name in ("reseller", "acme", "labs", "initech", "decoy"):
        with tenant_scope(getattr(cast, name).tenant):
            made[name] = Order.objects.create(
                title=name, customer=Customer.objects.create(slug="a")
            )
            made[name].labels.add(Label.objects.create(name=name))
    return made


def titles(caller, organisation, query=""):
    return {item["title"] for item in caller.api.items(organisation.url(f"/orders{query}"))}


def test_lists_follow_membership_the_tree_and_trust(cast, orders):
    assert titles(cast.acme.viewer, cast.acme) == {"acme"}
    assert titles(cast.agency.admin, cast.acme) == {"acme"}
    assert titles(cast.reseller.admin, cast.reseller, "?mode=subtree") == {
        "reseller",
        "acme",
        "labs",
    }
    for outsider in (cast.agency.member, cast.decoy.admin, cast.holding.admin):
        outsider.api.refused(403, "GET", cast.acme.url("/orders"))
    cast.agency.admin.api.refused(403, "GET", cast.labs.url("/orders"))
    cast.acme.admin.api.refused(404, "GET", cast.acme.url(f"/orders/{orders['decoy'].pk}"))


def test_a_member_writes_in_the_url_s_tenant_and_a_viewer_cannot(cast):
    body = {"title": "Chairs", "tenantId": cast.decoy.pk, "tenant": cast.decoy.pk}
    with nothing_changes():
        cast.acme.viewer.api.refused(403, "POST", cast.acme.url("/orders"), body)

    made = cast.acme.member.api.create(cast.acme.url("/orders"), body)
    path = cast.acme.url(f"/orders/{made['id']}")

    assert made["tenantId"] == str(cast.acme.pk)
    assert cast.acme.member.api.expect(200, "PATCH", path, {"title": "Desks"})["title"] == "Desks"
    cast.acme.member.api.expect(204, "DELETE", path)
    assert [event.type for event in events(cast.acme.tenant)[-3:]] == [
        *("OrderCreatedEvent", "OrderUpdatedEvent", "OrderRemovedEvent")
    ]


def test_choices_and_uniqueness_are_the_tenant_s_own(cast, orders):
    api, path = cast.acme.member.api, cast.acme.url("/orders")

    def references(name):
        with tenant_scope(orders[name].tenant_id):
            return {"customer": orders[name].customer_id, "labels": [orders[name].labels.get().pk]}

    api.create(path, {"title": "Own", **references("acme")})
    problem = api.expect(400, "POST", path, {"title": "Foreign", **references("decoy")})
    assert set(problem["errors"]) == {"customer", "labels"}
    api.refused(409, "POST", cast.acme.url("/customers"), {"slug": "a"})
    cast.globex.member.api.create(cast.globex.url("/customers"), {"slug": "a"})


def test_openapi_describes_the_fields():
    schema = SchemaGenerator(patterns=urls.router.urls).get_schema(public=True)

    assert set(schema["components"]["schemas"]["Order"]["properties"]) == {
        *("id", "tenantId", "title", "customer", "labels")
    }

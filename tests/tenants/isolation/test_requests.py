"""A host project's own views, which enter a scope themselves."""

import pickle

import pytest
from asgiref.sync import async_to_sync
from django.http import JsonResponse, StreamingHttpResponse
from django.template import engines
from django.template.response import TemplateResponse
from django.urls import path

from tenants.isolation import NoTenantScope, bind_response, current_scope, tenant_scope
from tests.testapp.models import Order

from .companies import ACME, GLOBEX, sql

pytestmark = pytest.mark.urls(__name__)
orders = Order.objects.order_by("title")


def crash(request, tenant):
    tenant_scope(tenant).__enter__()
    raise KeyError(sql())


def anonymous(request):
    return JsonResponse({"scope": current_scope(), "rows": sql()})


def page(request):
    source = "{% for order in orders %}{{ order }},{% endfor %}"
    return TemplateResponse(request, engines["django"].from_string(source), {"orders": orders})


def stream(request):
    return StreamingHttpResponse(f"{order}," for order in lazily())


def lazily():
    for pk in orders.values_list("pk", flat=True).iterator(chunk_size=1):
        yield Order.objects.get(pk=pk)


def async_stream(request):
    async def lines():
        async for order in orders.aiterator(chunk_size=1):
            yield f"{await Order.objects.aget(pk=order.pk)},"

    return StreamingHttpResponse(lines())


VIEWS = {view.__name__: view for view in (page, stream, async_stream)}
urlpatterns = [
    path("crash/<uuid:tenant>", crash),
    path("anonymous", anonymous),
    path("decorated/<view>/<uuid:t>", lambda r, view, t: tenant_scope(t)(VIEWS[view])(r)),
    path(
        "bound/<view>/<uuid:t>", lambda r, view, t: bind_response(VIEWS[view](r), tenant_scope(t))
    ),
    path("unbound/<view>", lambda r, view: VIEWS[view](r)),
]


def body(response):
    async def gather():
        return [chunk async for chunk in response]

    chunks = async_to_sync(gather)() if getattr(response, "is_async", False) else response
    return b"".join(chunks).decode().split(",")[:-1]


def test_a_request_that_raises_leaves_no_scope_for_the_next(client, acme):
    with pytest.raises(KeyError, match="acme rush"):
        client.get(f"/crash/{acme.uuid}")
    assert client.get("/anonymous").json() == {"scope": None, "rows": []}


def test_a_request_never_inherits_a_scope(client, async_client, acme):
    with acme.scope:
        for get in (client.get, async_to_sync(async_client.get)):
            assert get("/anonymous").json() == {"scope": None, "rows": []}
        assert sql() == ACME


@pytest.mark.parametrize("view", VIEWS)
def test_a_lazy_response_reads_its_views_tenant(client, acme, globex, view):
    for way in ("decorated", "bound"):
        responses = [client.get(f"/{way}/{view}/{company.uuid}") for company in (acme, globex)]
        with globex.scope:
            assert [body(response) for response in responses] == [ACME, GLOBEX]
    with pytest.raises(NoTenantScope):
        body(client.get(f"/unbound/{view}"))


def test_a_response_bound_twice_keeps_the_inner_scope_and_can_be_cached(rf, acme, globex):
    response = globex.scope(acme.scope(page))(rf.get("/")).render()
    assert body(pickle.loads(pickle.dumps(response))) == ACME

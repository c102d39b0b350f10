"""A host project's own views, each of which lists the orders that it can see."""

import asyncio

from asgiref.sync import async_to_sync
from django.http import HttpResponse, StreamingHttpResponse
from django.template import engines
from django.template.response import TemplateResponse
from django.urls import include, path
from django.utils.decorators import method_decorator
from django.views import View
from django.views.decorators.csrf import csrf_exempt
from django.views.generic import ListView
from rest_framework.decorators import api_view, authentication_classes
from rest_framework.serializers import ModelSerializer

from tenants.access import authorize
from tenants.api import TenantScopedViewSet
from tenants.errors import Conflict
from tenants.isolation import tenant_scope
from tenants.views import tenant_view
from tests.testapp.models import Order

orders = Order.objects.order_by("title")
reading = tenant_view("Order.List")


def with_orders(cast):
    """Gives each of four tenants one order, titled as the tenant is named."""
    for each in (cast.acme, cast.labs, cast.globex, cast.decoy):
        with tenant_scope(each.pk):
            Order.objects.create(title=each.tenant.name)
    return cast


def template():
    return engines["django"].from_string("{% for o in object_list %}{{ o }},{% endfor %}")


def titles(request):
    return HttpResponse(f"{order}," for order in orders.all())


@reading
async def coroutine(request):
    await asyncio.sleep(0)
    return HttpResponse([f"{order}," async for order in orders.all()])


@reading
def page(request):
    return TemplateResponse(request, template(), {"object_list": orders.all()})


@reading
async def async_page(request):
    return TemplateResponse(request, template(), {"object_list": orders.all()})


@reading
def stream(request):
    def lines():
        yield from (f"{order}," for order in orders.iterator())

    return StreamingHttpResponse(lines())


@reading
async def async_stream(request):
    async def lines():
        async for order in orders.aiterator():
            await asyncio.sleep(0)
            yield f"{await Order.objects.aget(pk=order.pk)},"

    return StreamingHttpResponse(lines())


@reading
class Listing(ListView):
    queryset = orders

    def get_template_names(self):
        return template()


class Inheriting(Listing):
    pass


class Awaiting(View):
    async def get(self, request):
        return HttpResponse([f"{order}," async for order in orders.all()])


@reading
class AsyncClass(Awaiting):
    pass


@method_decorator(reading, name="dispatch")
class AsyncDispatch(Awaiting):
    pass


@tenant_view({"get": "Order.List", "POST": "Order.Create"})
def add(request):
    if request.method == "POST":
        Order.objects.create(title=f"{request.actor.label} for {request.tenant.name}")
        if "conflict" in request.GET:
            raise Conflict("Too late.")
    return titles(request)


@reading
def elsewhere(request, other):
    return HttpResponse(authorize(request.actor, "Order.List", other).tenant.name)


class OrderSerializer(ModelSerializer):
    class Meta:
        model = Order
        fields = ["title"]


class Orders(TenantScopedViewSet):
    queryset = orders
    serializer_class = OrderSerializer


LISTS = {
    "function": reading(titles),
    "coroutine": coroutine,
    "page": page,
    "async-page": async_page,
    "stream": stream,
    "async-stream": async_stream,
    "class": Listing.as_view(),
    "subclass": Inheriting.as_view(),
    "async-class": AsyncClass.as_view(),
    "async-dispatch": AsyncDispatch.as_view(),
}
own = [
    *(path(name, view) for name, view in LISTS.items()),
    path("add", add),
    path("elsewhere/<uuid:other>", elsewhere),
    path("exempt", reading(csrf_exempt(titles))),
    path("drf", reading(api_view(["POST"])(authentication_classes([])(lambda r: titles(r))))),
    path("subtree", tenant_view("Order.List", subtree=True)(titles)),
    path("orders", Orders.as_view({"get": "list", "post": "create"})),
    path("whoami", lambda request: HttpResponse(str(request.user))),
]
urlpatterns = [
    path("favicon.ico", lambda request: HttpResponse(status=204)),
    path("own/", include(own)),
    path("t/<tenant_uuid>/", include(own)),
    path("", include("config.urls")),
]


def listed(response):
    async def gather():
        return [chunk async for chunk in response]

    assert response.status_code == 200, response
    chunks = async_to_sync(gather)() if getattr(response, "is_async", False) else response
    return b"".join(chunks).decode().split(",")[:-1]

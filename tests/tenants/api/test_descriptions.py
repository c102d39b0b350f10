"""The OpenAPI document describes each thing by its own docstring, or not at all."""

from inspect import signature

from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.utils import extend_schema_serializer
from rest_framework import serializers

from tenants.api import TenantRouter, TenantScopedViewSet
from tenants.serializers import Serializer
from tests.testapp.models import Customer, Label, Order


def test_no_component_borrows_the_description_of_a_base_class():
    components = SchemaGenerator().get_schema(public=True)["components"]["schemas"]

    descriptions = [each["description"] for each in components.values() if "description" in each]
    assert "One event, or a list of them in `events`." in descriptions
    assert Serializer.__doc__ not in descriptions


def test_a_project_s_viewsets_have_their_own_description_or_none():
    class CustomerSerializer(Serializer):
        name = serializers.CharField()

    if "description" in signature(extend_schema_serializer).parameters:  # not in its version 0.28
        extend_schema_serializer(description="A buyer.")(CustomerSerializer)
    else:
        CustomerSerializer.__doc__ = "A buyer."

    class Customers(TenantScopedViewSet):
        """Those who buy."""

        queryset, serializer_class = Customer.objects.all(), CustomerSerializer

    class Labels(TenantScopedViewSet):
        queryset, fields = Label.objects.all(), ["name"]

    class Orders(TenantScopedViewSet):
        queryset, fields = Order.objects.all(), ["title"]

        def destroy(self, request, **path):
            """Cancel it."""

    router = TenantRouter()
    for viewset in (Customers, Labels, Orders):
        router.register(viewset.__name__.lower(), viewset)

    document = SchemaGenerator(patterns=router.urls).get_schema(public=True)

    operations = [each for path in document["paths"].values() for each in path.values()]
    described = {(each["tags"][0], each.get("description")) for each in operations}
    assert described == {
        ("customer", "Those who buy."),
        ("label", None),
        ("order", None),
        ("order", "Cancel it."),
    }
    components = document["components"]["schemas"]
    assert components["Customer"]["description"] == "A buyer."
    assert "description" not in components["Label"]

"""A project's viewsets over the test app, written in the ways that projects write them."""

from django.contrib.auth import get_user_model
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.response import Response

from config.urls import urlpatterns as standalone
from tenants.api import TenantRouter, TenantScopedViewSet
from tenants.files import download
from tenants.models import Tenant
from tests.testapp.models import Attachment, Contract, Customer, Label, Order


class CustomerSerializer(serializers.ModelSerializer):
    class Meta:
        model = Customer
        fields = "__all__"


class Customers(TenantScopedViewSet):
    serializer_class = CustomerSerializer
    lookup_field = "slug"


class Orders(TenantScopedViewSet):
    queryset = Order.objects.prefetch_related("labels")
    fields = ["id", "tenant", "title", "total", "customer", "workspace", "labels"]
    filterset_fields = ["customer"]
    permissions = {"approve": "Order.Approve"}

    def perform_create(self, serializer):
        serializer.save(details={"via": "hook"})

    def perform_destroy(self, instance):
        instance.delete()

    @action(["post"], detail=True)
    def approve(self, request, **path):
        return Response({"approved": self.get_object().title})

    @action(["post"], detail=True)
    def forgotten(self, request, **path):
        return Response({})


class CarelessSerializer(serializers.ModelSerializer):
    """Lets the client name the key, the tenant and any user of the installation."""

    id = serializers.IntegerField(required=False)
    tenant = serializers.PrimaryKeyRelatedField(queryset=Tenant.objects.all(), required=False)
    notify = serializers.PrimaryKeyRelatedField(
        queryset=get_user_model().objects.all(), required=False, write_only=True
    )

    class Meta:
        model = Label
        fields = ["id", "tenant", "name", "notify"]

    def validate(self, attrs):
        attrs.pop("notify", None)
        return attrs


class Labels(TenantScopedViewSet):
    serializer_class = CarelessSerializer
    permission_domain = "Tag"


class ContractSerializer(serializers.ModelSerializer):
    replaces = serializers.PrimaryKeyRelatedField(
        queryset=Contract.objects.all(), required=False, write_only=True
    )

    class Meta:
        model = Contract
        fields = ["uuid", "number", "units", "version", "margin", "workspace", "replaces"]

    def validate(self, attrs):
        attrs.pop("replaces", None)
        return attrs


class Contracts(TenantScopedViewSet):
    serializer_class = ContractSerializer


class Attachments(TenantScopedViewSet):
    queryset = Attachment.objects.all()
    fields = ["id", "file", "order"]
    permissions = {"content": "Attachment.Get"}

    @action(["get"], detail=True)
    def content(self, request, **path):
        return download(self.get_object().file)


router = TenantRouter()
for viewset in (Customers, Orders, Labels, Contracts, Attachments):
    router.register(viewset.__name__.lower(), viewset, viewset.__name__.lower())

urlpatterns = [*router.urls, *standalone]

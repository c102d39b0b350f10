"""The baseline: Django and DRF with a hand-written filter, and nothing that enforces it."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any
from uuid import UUID

from django.contrib.auth.models import User
from django.db import models
from django.urls import path
from rest_framework import authentication, pagination, permissions, serializers, viewsets
from rest_framework.authtoken.models import Token

from ..requests import get
from ..tables import InvoiceFields, InvoiceMeta, first_page, load_invoices
from ..world import World, uuid_of


class Org(models.Model):
    id = models.UUIDField(primary_key=True)

    class Meta:
        app_label = "orgs"


class Invoice(InvoiceFields):
    tenant = models.ForeignKey(Org, models.CASCADE, db_index=False)

    Meta = InvoiceMeta


def build(world: World) -> None:
    Org.objects.bulk_create(Org(id=uuid_of(number)) for number in range(world.size))
    load_invoices(world)


tenant = uuid_of


def read(tenant: UUID, times: int) -> list[Any]:
    for _ in range(times):
        rows = first_page(Invoice.objects.filter(tenant_id=tenant))
    return rows


class InvoiceSerializer(serializers.ModelSerializer):
    class Meta:
        model = Invoice
        fields = ["id", "reference", "cents"]


class Fifty(pagination.PageNumberPagination):
    page_size = 50


class InvoiceViewSet(viewsets.ModelViewSet):
    """It believes the URL: nothing checks that the user belongs to the tenant."""

    authentication_classes = [authentication.TokenAuthentication]
    permission_classes = [permissions.IsAuthenticated]
    pagination_class = Fifty
    serializer_class = InvoiceSerializer

    def get_queryset(self) -> Any:
        return Invoice.objects.filter(tenant_id=self.kwargs["tenant"]).order_by("id")


urlpatterns = [path("api/tenants/<uuid:tenant>/invoices", InvoiceViewSet.as_view({"get": "list"}))]


@cache
def _token(number: int) -> str:
    user, _created = User.objects.get_or_create(username=f"admin-{number}")
    return f"Token {Token.objects.get_or_create(user=user)[0].key}"


def list_request(world: World, number: int) -> Callable[[], bytes]:
    return partial(get, f"/api/tenants/{uuid_of(number)}/invoices", _token(number))

from django.db.models import Sum
from django.http import HttpRequest, JsonResponse
from rest_framework import generics, serializers

from tenants.api import TenantScopedViewSet
from tenants.views import tenant_view

from .models import Currency, Customer, Invoice


class CustomerViewSet(TenantScopedViewSet):
    queryset = Customer.objects.all()
    fields = ["id", "name"]


class InvoiceViewSet(TenantScopedViewSet):
    queryset = Invoice.objects.all()
    fields = ["uuid", "number", "amount", "currency", "customer", "internal_note"]


@tenant_view("Invoice.List")
def totals(request: HttpRequest) -> JsonResponse:
    """A plain view. It needs no filter by tenant."""
    return JsonResponse(dict(Invoice.objects.values_list("currency").annotate(Sum("amount"))))


class CurrencySerializer(serializers.ModelSerializer):
    class Meta:
        model = Currency
        fields = ["code"]


class Currencies(generics.ListAPIView):
    """The project's own API, under its own DRF settings."""

    queryset = Currency.objects.all()
    serializer_class = CurrencySerializer

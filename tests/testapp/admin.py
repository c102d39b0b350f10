"""A host project's own ModelAdmins."""

from django.contrib import admin
from django.http import JsonResponse
from django.urls import path

from tenants.admin import TenantScopedAdmin, TenantScopedTabularInline, site

from .models import Contract, Customer, Order, OrderLine


@admin.register(Customer)
class CustomerAdmin(TenantScopedAdmin):
    search_fields = ["slug"]
    ordering = ["slug"]

    def save_model(self, request, obj, form, change):
        obj.save()  # as many do, without super()


site.register(Contract)


class Lines(TenantScopedTabularInline):
    model = OrderLine
    extra = 1


@admin.register(Order, site=site)
class OrderAdmin(TenantScopedAdmin):
    list_display = ["title", "customer", "total"]
    list_editable = ["total"]
    list_filter = ["customer", "workspace"]
    search_fields = ["title"]
    autocomplete_fields = ["customer"]
    exclude = ["details"]
    inlines = [Lines]
    actions = ["waive"]

    @admin.action(description="Waive the total")
    def waive(self, request, orders):
        orders.update(total=0)

    def get_urls(self):
        return [path("count/", self.count, name="testapp_order_count"), *super().get_urls()]

    def count(self, request):
        return JsonResponse({"orders": Order.objects.count()})

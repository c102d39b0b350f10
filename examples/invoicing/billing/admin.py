from django.contrib import admin

from tenants.admin import TenantScopedAdmin, TenantScopedTabularInline

from .models import Customer, Invoice, Payment


@admin.register(Customer)
class CustomerAdmin(TenantScopedAdmin):
    search_fields = ordering = ["name"]


class PaymentInline(TenantScopedTabularInline):
    model = Payment
    extra = 1


@admin.register(Invoice)
class InvoiceAdmin(TenantScopedAdmin):
    list_display = ["number", "customer", "amount", "currency"]
    list_select_related = ["customer", "currency"]
    autocomplete_fields = ["customer"]
    inlines = [PaymentInline]

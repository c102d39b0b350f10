from django.db import models

from tenants.aggregates.models import AggregateModel
from tenants.isolation import TenantForeignKey, TenantModel


class Currency(models.Model):
    """Shared by every tenant."""

    code = models.CharField(primary_key=True, max_length=3)

    class Meta:
        ordering = ["code"]
        verbose_name_plural = "currencies"

    def __str__(self) -> str:
        return self.code


class Customer(TenantModel):
    name = models.CharField(max_length=100)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["tenant", "name"], name="customer_name")]

    def __str__(self) -> str:
        return self.name


class Invoice(AggregateModel):
    # A copy in a bridge has these. The customer, the note and the payments stay behind.
    shared_fields = ["number", "amount", "currency"]

    number = models.CharField(max_length=20)
    amount = models.DecimalField(max_digits=12, decimal_places=2)
    currency = models.ForeignKey(Currency, models.PROTECT)
    customer = TenantForeignKey(Customer, models.PROTECT, null=True, blank=True)
    internal_note = models.TextField(blank=True)


class Payment(TenantModel):
    invoice = TenantForeignKey(Invoice, models.CASCADE, related_name="payments")
    amount = models.DecimalField(max_digits=12, decimal_places=2)
    received_on = models.DateField()

    def __str__(self) -> str:
        return f"{self.amount} on {self.received_on}"

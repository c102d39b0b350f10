"""A host project's own models, as the tests of every app use them."""

from django.db import models

from tenants.isolation import TenantForeignKey, TenantModel
from tenants.models import Workspace


class Customer(TenantModel):
    slug = models.SlugField(db_index=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["tenant", "slug"], name="customer_slug")]

    def __str__(self):
        return self.slug


class Label(TenantModel):
    name = models.CharField(max_length=50)

    def __str__(self):
        return self.name


class Order(TenantModel):
    title = models.CharField(max_length=100)
    total = models.IntegerField(default=0)
    details = models.JSONField(default=dict, blank=True)
    customer = TenantForeignKey(Customer, models.PROTECT, null=True, blank=True)
    workspace = TenantForeignKey(Workspace, models.PROTECT, null=True, blank=True)
    labels = models.ManyToManyField(Label, blank=True)

    def __str__(self):
        return self.title


class RushOrder(Order):
    hours = models.IntegerField(default=24)


class OrderLine(TenantModel):
    order = TenantForeignKey(Order, models.CASCADE, related_name="lines")
    text = models.CharField(max_length=100)
    label = TenantForeignKey(Label, models.SET_NULL, null=True, blank=True)


class Attachment(TenantModel):
    order = TenantForeignKey(Order, models.CASCADE, null=True, blank=True)
    file = models.FileField(max_length=255)


class Country(models.Model):
    """Shared by every tenant, and a way into tenant data for a join."""

    name = models.CharField(max_length=50)


class Office(TenantModel):
    country = models.ForeignKey(Country, models.PROTECT, related_name="offices")
    city = models.CharField(max_length=50)
    serves = models.ManyToManyField(Country, blank=True, related_name="served_by")

"""A host project's own models, as the tests of every app use them."""

from uuid import uuid4

from django.db import models

from tenants.aggregates.models import AggregateModel
from tenants.files import TenantPath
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
    file = models.FileField(upload_to=TenantPath("attachments"), max_length=255)


class Country(models.Model):
    """Shared by every tenant, and a way into tenant data for a join."""

    name = models.CharField(max_length=50)


class Office(TenantModel):
    country = models.ForeignKey(Country, models.PROTECT, related_name="offices")
    city = models.CharField(max_length=50)
    serves = models.ManyToManyField(Country, blank=True, related_name="served_by")


class Contract(AggregateModel):
    """A typed record. Its customer and its margin stay behind."""

    shared_fields = ("number", "amount", "units", "signed_on", "is_final", "terms", "country")

    number = models.CharField(max_length=30)
    amount = models.DecimalField(max_digits=12, decimal_places=2, default=0)
    units = models.BigIntegerField(default=1)
    signed_on = models.DateField(null=True, blank=True)
    is_final = models.BooleanField(default=False)
    terms = models.JSONField(default=dict, blank=True)
    country = models.ForeignKey(Country, models.SET_NULL, null=True, blank=True)
    margin = models.CharField(max_length=50, blank=True)
    customer = TenantForeignKey(Customer, models.SET_NULL, null=True, blank=True)
    workspace = TenantForeignKey(Workspace, models.PROTECT, null=True, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["tenant", "number"], name="contract_number")]


class Quote(AggregateModel):
    """A typed record that cannot be without something that stays behind."""

    shared_fields = ("title",)

    title = models.CharField(max_length=100)
    customer = TenantForeignKey(Customer, models.CASCADE)


class Memo(AggregateModel):
    """A typed record on a table that had its own key first."""

    shared_fields = ("subject",)

    id = models.BigAutoField(primary_key=True)
    uuid = models.UUIDField(default=uuid4, editable=False)
    subject = models.CharField(max_length=100)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["tenant", "uuid"], name="memo_uuid")]

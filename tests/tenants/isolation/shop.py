"""Models that use Django's less common options, as source for a scratch app."""

SHOP = """
from django.contrib.contenttypes.fields import GenericForeignKey, GenericRelation
from django.db.models import *
from django.db.models.functions import Lower
from tenants.isolation import TenantQuerySet

class ByCode(TenantQuerySet):
    def get_by_natural_key(self, code):
        return self.get(code=code)

class ByTenantAndCode(TenantQuerySet):
    def get_by_natural_key(self, tenant, code):
        return self.get(tenant=tenant, code=code)

class Shelf(TenantModel):
    code = SlugField()
    note = TextField(blank=True)
    objects = ByCode.as_manager()

    class Meta:
        constraints = [UniqueConstraint(fields=["tenant", "code"], name="shelf_code")]

    def natural_key(self):
        return (self.code,)

class Freezer(Shelf):
    spare = TenantForeignKey(Shelf, SET_NULL, null=True, blank=True, related_name="+")

class ShelfProxy(Shelf):
    class Meta:
        proxy = True

class Bin(TenantModel):
    code = SlugField()
    objects = ByTenantAndCode.as_manager()

    class Meta:
        unique_together = [("tenant", "code")]

    def natural_key(self):
        return (str(self.tenant_id), self.code)

class ByTenantName(TenantQuerySet):
    def get_by_natural_key(self, tenant, code):
        return self.get(tenant__name=tenant, code=code)

class Crate(TenantModel):
    code = SlugField()
    objects = ByTenantName.as_manager()

    def natural_key(self):
        return (self.tenant.name, self.code)

class ByHost(TenantQuerySet):
    def get_by_natural_key(self, host):
        return self.get(host=host)

class Mall(Model):
    crates = ManyToManyField(Crate)
    sites = ManyToManyField("Site")
    shelves = ManyToManyField(Shelf)
    bins = ManyToManyField(Bin)

class Remark(TenantModel):
    content_type = ForeignKey("contenttypes.ContentType", CASCADE)
    object_id = BigIntegerField()
    about = GenericForeignKey()

class Book(TenantModel):
    title = SlugField(unique_for_date="day")
    day = DateField(default="2026-01-01")
    shelf = TenantForeignKey(Shelf, CASCADE, null=True, blank=True)
    also_on = ManyToManyField(Shelf, blank=True, related_name="extras")
    remarks = GenericRelation(Remark)

    class Meta:
        order_with_respect_to = "shelf"

class Ticket(TenantModel):
    pk = CompositePrimaryKey("tenant_id", "number")
    number = IntegerField()
    title = TextField(blank=True)

class Preferences(TenantModel):
    colour = TextField()

    class Meta:
        constraints = [UniqueConstraint(fields=["tenant"], name="one_each")]

class Brand(TenantModel):
    name = TextField()
    retired = BooleanField(default=False)
    rank = IntegerField(db_default=7)
    lower = GeneratedField(expression=Lower("name"), output_field=TextField(), db_persist=True)

    class Meta:
        constraints = [
            UniqueConstraint(fields=["tenant", "lower"], condition=Q(retired=False), name="brand")
        ]

class Site(TenantModel):
    unique_across_tenants = ["host", "alias"]
    host = SlugField(unique=True)
    alias = SlugField()
    key = UUIDField(default=uuid.uuid4, unique=True)
    objects = ByHost.as_manager()

    class Meta:
        constraints = [UniqueConstraint(Lower("alias"), name="site_alias")]

    def natural_key(self):
        return (self.host,)
"""

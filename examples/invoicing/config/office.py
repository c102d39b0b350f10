"""The project's own admin site, for its staff and for what belongs to no tenant."""

from accounts.models import User
from billing.models import Currency
from django.contrib import admin

office = admin.AdminSite(name="office")
office.site_header = "Back office"
office.register(Currency)
office.register(User, fields=["address", "is_active", "is_staff"])

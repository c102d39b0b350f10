"""The permissions of the tenants app."""

from django.utils.translation import gettext_lazy as _

from .access import Kind, register_permission

register_permission("Tenant.Get", _("See the name, status and attributes"), kind=Kind.METADATA)
register_permission("Tenant.Create", _("Create sub-tenants"), delegable=False)
register_permission("Event.List", _("Read the activity log"), kind=Kind.AUDIT)

register_permission("Data.List", _("List business data of any domain"))
register_permission("Data.Get", _("Read business data of any domain"))
register_permission("Data.Create", _("Create business data of any domain"))
register_permission("Data.Update", _("Change business data of any domain"))
register_permission("Data.Delete", _("Delete business data of any domain"))

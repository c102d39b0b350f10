"""The permission of the branding app."""

from django.utils.translation import gettext_lazy as _

from ..access import register_permission

register_permission("Tenant.Brand", _("Set the logo and colour"))

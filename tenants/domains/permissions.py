"""The permissions of the domains app."""

from django.utils.translation import gettext_lazy as _

from ..access import register_permission

register_permission("Domain.List", _("List domains"))
register_permission("Domain.Get", _("See a domain and its DNS record"))
register_permission("Domain.Create", _("Add and verify domains"))
register_permission("Domain.Delete", _("Remove domains"))

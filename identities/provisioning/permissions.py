"""The permissions over identity providers. Only system administrators have them."""

from django.utils.translation import gettext_lazy as _

from tenants.access import register_permission

READ, MANAGE = "IdentityProvider.List", "IdentityProvider.Manage"

for name, description in (
    (READ, _("See identity providers (system administrators only)")),
    (MANAGE, _("Register and change identity providers (system administrators only)")),
):
    register_permission(name, description, delegable=False, decide=lambda *_asked: False)

"""The permissions of the bridges app. It adds no rule: only membership opens a bridge."""

from django.utils.translation import gettext_lazy as _

from tenants.access import register_permission

# Held in a stakeholder.
register_permission("Bridge.List", _("List the tenant's bridges"))
register_permission("Bridge.Create", _("Found bridges"), delegable=False)
register_permission("Bridge.Join", _("Accept or decline invitations to bridges"))
register_permission("Bridge.Leave", _("Take the tenant out of a bridge"))
register_permission("Bridge.Claim", _("Claim a bridge that has no administrator"), delegable=False)

# Held in a bridge.
register_permission("Stakeholder.List", _("List a bridge's stakeholders"))
register_permission("Stakeholder.Invite", _("Invite tenants to a bridge"))
register_permission("Stakeholder.Remove", _("Remove tenants from a bridge"))
register_permission("IdentityInvitation.List", _("List who is invited to a bridge"))
register_permission("IdentityInvitation.Create", _("Invite people to a bridge"))
register_permission("IdentityInvitation.Revoke", _("Revoke people's place in a bridge"))

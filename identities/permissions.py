"""The permissions of the identities app, and what the built-in groups start with."""

from django.utils.translation import gettext_lazy as _

from tenants.access import register_permission

register_permission("Access.List", _("List everyone who can reach the tenant"))
register_permission("Access.Evaluate", _("Ask why someone else is allowed or denied"))
register_permission("Identity.List", _("List people and services"))
register_permission("Identity.Get", _("See a person or service"))
register_permission("Identity.Create", _("Create service identities"))
register_permission("Identity.Update", _("Change names and groups"))
register_permission("Identity.Delete", _("Remove people and services"))
register_permission("Group.List", _("List groups"))
register_permission("Group.Get", _("See a group"))
register_permission("Group.Create", _("Create groups"))
register_permission("Group.Update", _("Change groups"))
register_permission("Group.Delete", _("Delete groups"))
register_permission("Invitation.List", _("List invitations"))
register_permission("Invitation.Get", _("See an invitation"))
register_permission("Invitation.Create", _("Invite people and resend invitations"))
register_permission("Invitation.Revoke", _("Revoke invitations"))
register_permission("Token.List", _("List the tokens of services"))
register_permission("Token.Create", _("Issue tokens for services"))
register_permission("Token.Delete", _("Revoke the tokens of services"))

VIEWERS = [
    "Tenant.Get",
    *("Identity.List", "Identity.Get", "Group.List", "Group.Get"),
    *("Workspace.List", "Workspace.Get", "Bridge.List", "Stakeholder.List"),
    *("Data.List", "Data.Get"),
]
MEMBERS = [*VIEWERS, "Data.Create", "Data.Update", "Data.Delete"]

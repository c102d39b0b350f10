"""The permissions of the tenants app."""

from django.utils.translation import gettext_lazy as _

from .access import Kind, register_permission

register_permission("Tenant.Get", _("See the name, status and attributes"), kind=Kind.METADATA)
register_permission("Tenant.Create", _("Create sub-tenants"), delegable=False)
register_permission("Tenant.Update", _("Change the name and attributes"))
register_permission("Tenant.SetBarrier", _("Raise or lower the barrier"), delegable=False)
register_permission("Tenant.Delete", _("Delete the tenant"), delegable=False)
register_permission("Tenant.Export", _("Export everything the tenant owns"), delegable=False)
register_permission("Tenant.Move", _("Move sub-tenants"), from_above=True, delegable=False)
for _name, _description in (
    ("Tenant.Suspend", _("Suspend sub-tenants")),
    ("Tenant.Resume", _("Resume suspended sub-tenants")),
    ("Tenant.Restore", _("Restore deleted sub-tenants")),
):
    register_permission(_name, _description, kind=Kind.LIFECYCLE, from_above=True, delegable=False)
register_permission("Usage.Get", _("See usage figures"), kind=Kind.METADATA)
register_permission("Event.List", _("Read the activity log"), kind=Kind.AUDIT)

register_permission("Secret.List", _("List the keys of secrets"))
register_permission("Secret.Set", _("Set secrets"))
register_permission("Secret.Delete", _("Remove secrets"))
register_permission("Secret.Reveal", _("Reveal the values of secrets"), delegable=False)

register_permission("Workspace.List", _("List workspaces"))
register_permission("Workspace.Get", _("See a workspace and its members"))
register_permission("Workspace.Create", _("Create workspaces"))
register_permission("Workspace.Update", _("Change workspaces and their members"))
register_permission("Workspace.Delete", _("Delete workspaces"))

register_permission("Data.List", _("List business data of any domain"))
register_permission("Data.Get", _("Read business data of any domain"))
register_permission("Data.Create", _("Create business data of any domain"))
register_permission("Data.Update", _("Change business data of any domain"))
register_permission("Data.Delete", _("Delete business data of any domain"))

"""The usage figures of the tenants app."""

from django.utils.translation import gettext_lazy as _

from .models import Event, Secret, Tenant, Workspace
from .usage import register_usage

_SUB_TENANTS = Tenant.objects.filter(type=Tenant.Type.REGULAR).exclude(status=Tenant.Status.DELETED)

register_usage("subTenants", _("Sub-tenants"), _SUB_TENANTS, tenant_field="parent", order=20)
register_usage("workspaces", _("Workspaces"), Workspace.objects.all(), order=20)
register_usage("secrets", _("Secrets"), Secret.objects.all(), order=90)
register_usage("events", _("Log entries"), Event.objects.all(), order=90)

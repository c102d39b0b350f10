from django.utils.translation import gettext as _

from . import SYSTEM_TENANT_UUID
from .access import Actor, Standing
from .access.rules import entrances
from .errors import NotFound
from .models import Tenant
from .rates import limit_rate
from .validation import name_key


def look_up_tenant(*, actor: Actor, name: str) -> Tenant:
    """Find a partner by exact name. Call it outside a transaction, so that a miss counts too."""
    if not any(way.administrator for each in entrances(actor) for way in each.open_ways):
        nowhere = Standing(actor, SYSTEM_TENANT_UUID, None, ())
        raise nowhere.deny("Tenant.Lookup", _("Only an administrator may look up a tenant."))
    limit_rate("tenant-lookup", actor.uuid)
    tenant = Tenant.objects.filter(name_key=name_key(name), status=Tenant.Status.ACTIVE).first()
    if tenant is None:
        raise NotFound(_("No active tenant has exactly that name."), field="name")
    return tenant

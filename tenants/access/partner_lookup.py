"""Finds another tenant by its exact name, to trust it or to invite it to a bridge."""

from django.utils.translation import gettext as _

from .. import SYSTEM_TENANT_UUID
from ..core.rate_limits import limit_rate
from ..core.validation import name_key
from ..errors import NotFound
from ..models import Tenant
from . import Actor, Standing
from .rules import entrances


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

"""The permissions of the trust app."""

from django.utils.translation import gettext_lazy as _

from tenants.access import Actor, Rule, Way, register_permission
from tenants.models import Tenant


def _people_only(actor: Actor, tenant: Tenant, way: Way) -> bool | None:
    return None if actor.is_person else False


def _own_administrators_only(actor: Actor, tenant: Tenant, way: Way) -> bool | None:
    return None if way.rule == Rule.MEMBER and way.administrator else False


register_permission("Trust.List", _("List trust given and received"), decide=_people_only)
register_permission(
    "Trust.Grant",
    _("Let another tenant manage this one (its own administrators only)"),
    delegable=False,
    decide=_own_administrators_only,
)
register_permission(
    "Trust.Revoke",
    _("End trust given or received"),
    delegable=False,
    decide=_people_only,
)

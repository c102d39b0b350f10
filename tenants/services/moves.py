"""Moving a subtree. The database's triggers rewrite the closure."""

from django.db.models import Exists, Max, OuterRef
from django.utils.translation import gettext as _

from ..access import Actor, Rule, standing
from ..access.attribution import new_event
from ..changes import Change, Lock, change, origins
from ..errors import Conflict
from ..events.log import append
from ..isolation.scopes import TenantRef
from ..models import Closure, Origin, Tenant
from .creation import check_parent
from .lifecycle import load_tenant, refuse_system, tenant_event_data


def move_tenant(*, actor: Actor, tenant: TenantRef, parent: TenantRef) -> Tenant:
    """Move the tenant and its subtree under another parent, and return the tenant.

    Needs `Tenant.Move`, which only an ancestor or a system administrator holds, and `Tenant.Create`
    in the new parent. An ancestor that no longer reaches the subtree loses the services, tokens,
    webhooks and invitations that it made there.

    Raises `Conflict` for the system tenant, for a bridge, and for a new parent that is not active
    or lies in the tenant's own subtree. Raises `Invalid` if the new parent is a bridge, or if the
    tree would become too deep.
    """
    with change(actor, "Tenant.Move", tenant, lock=Lock.CLOSING) as c:
        found = load_tenant(c)
        refuse_system(found, _("The system tenant cannot be moved."))
        decision = standing(actor, parent).require("Tenant.Create")
        decision.log()
        old, new = found.parent, decision.tenant
        assert old
        assert new
        if new == old:
            return found
        if found.is_bridge:
            raise Conflict(_("A bridge stays directly under the root."), code="tenant-is-bridge")
        below = Closure.objects.filter(ancestor=found)
        if below.filter(descendant=new).exists():
            message = _("A tenant cannot be moved under itself or one of its sub-tenants.")
            raise Conflict(message, code="cycle", field="parent")
        check_parent(new, levels=1 + below.aggregate(height=Max("depth"))["height"])
        found.parent = new
        found.save()
        left: dict[str, object] = {"before": {"parentUuid": old.pk, "parentName": old.name}}
        arrived: dict[str, object] = {"parentUuid": new.pk, "parentName": new.name}
        # Each parent learns of its own side only.
        logs = [
            (found, c.way, {**left, **arrived}),
            (old, c.way, left),
            (new, decision.way, arrived),
        ]
        about = tenant_event_data(found)
        append([new_event(actor, w, t.pk, "TenantMovedEvent", about | d) for t, w, d in logs])
        end_closed_ways(c, "tenant-moved")
        return found


def end_closed_ways(c: Change, reason: str) -> None:
    """End what ancestors made in the change's subtree, wherever they no longer reach."""
    subtree = Closure.objects.filter(ancestor=c.tenant).values("descendant")
    path = Closure.objects.filter(
        ancestor=OuterRef("subject"), descendant=OuterRef("context"), barrier=0
    )
    made = Origin.objects.filter(~Exists(path), rule=Rule.ANCESTOR, context__in=subtree)
    origins.end(c, made, reason)

"""What bridges add to other apps' pages: tasks, related tenants, and the log's sentences."""

from collections import defaultdict
from collections.abc import Iterator
from uuid import UUID

from django.db.models import Window
from django.db.models.functions import RowNumber
from django.utils.translation import gettext_lazy as _

from identities.models import Identity
from tenants.access import standings
from tenants.access.rules import entrances
from tenants.admin import (
    Link,
    Node,
    Page,
    Related,
    Task,
    register_relations,
    register_sentences,
    register_tasks,
)
from tenants.links import tenant_path
from tenants.models import Tenant
from tenants.models.tree import by_display_name

from .. import selectors
from ..models import Stakeholder
from . import dashboard, my_invitations

MAX_TASKS = 5


@register_tasks
def own_invitations(page: Page) -> Iterator[Task]:
    pending = selectors.pending_invitations_for(page.actor).order_by("-created_at")
    if page.in_tenant:
        pending = pending.filter(home=page.tenant)
    for invitation in pending[:MAX_TASKS]:
        names = {"inviter": invitation.invited_by, "bridge": invitation.bridge}
        text = _("%(inviter)s has invited you to the bridge %(bridge)s.") % names
        yield Task(text, my_invitations.answer_links(page, invitation))


@register_tasks
def tenants_invitations(page: Page) -> Iterator[Task]:
    found = [page.standing] if page.in_tenant else entrances(page.actor, most_lent=20)
    invited = Stakeholder.objects.filter(
        tenant__in=[each.tenant_uuid for each in found if each.may("Bridge.Join")],
        status=Stakeholder.Status.INVITED,
        bridge__status=Tenant.Status.ACTIVE,
    )
    for stakeholder in invited.select_related("bridge", "tenant").order_by("-invited_at")[
        :MAX_TASKS
    ]:
        names = {"tenant": stakeholder.tenant, "bridge": stakeholder.bridge}
        text = _("%(tenant)s is invited to the bridge %(bridge)s.") % names
        if page.in_tenant:
            yield Task(text, dashboard.answer_links(page, stakeholder))
        else:
            url = page.url("bridges-pending", tenant=stakeholder.tenant)
            yield Task(text, [Link(_("Answer"), url, "primary")])


@register_tasks
def people_in_no_group(page: Page) -> Iterator[Task]:
    if not (page.in_tenant and page.tenant.is_bridge):
        return
    if page.may("Identity.Update") and page.may("Identity.List"):
        waiting = Identity.objects.filter(kind=Identity.Kind.PERSON, memberships=None).active()
        for identity in waiting.select_related("account").order_by("created_at")[:MAX_TASKS]:
            edit = page.link(
                "identity-edit", identity.pk, label=_("Choose groups"), style="primary"
            )
            yield Task(
                _("%s has joined, and can do nothing until put in a group.") % identity, [edit]
            )


@register_relations
def its_stakeholders(page: Page) -> Iterator[Related]:
    if page.tenant.is_bridge and page.may("Stakeholder.List"):
        joined = Stakeholder.objects.joined().filter(bridge=page.tenant)
        shown = list(
            joined.select_related("tenant").order_by(*by_display_name("tenant"))[: Related.SHOWN]
        )
        found = standings([page.actor], [stakeholder.tenant_id for stakeholder in shown])
        entered = {each.tenant_uuid for each in found if each.ways_inside}
        nodes = [
            Node(
                str(stakeholder.tenant),
                tenant_path(stakeholder.tenant_id) if stakeholder.tenant_id in entered else "",
            )
            for stakeholder in shown
        ]
        url = page.url("stakeholders")
        yield Related(_("Stakeholders"), "below", nodes, joined.count(), url, "in", "bridge")


@register_relations
def its_bridges(page: Page) -> Iterator[Related]:
    if not page.may("Bridge.List"):
        return
    joined = selectors.bridges_of(page.tenant).filter(status=Stakeholder.Status.JOINED)
    bridges = [
        stakeholder.bridge
        for stakeholder in joined.order_by(*by_display_name("bridge"))[: Related.SHOWN]
    ]
    found = {s.tenant_uuid: s for s in standings([page.actor], [bridge.pk for bridge in bridges])}
    partners = _partners(
        page.tenant, [uuid for uuid, s in found.items() if s.may("Stakeholder.List")]
    )
    nodes = [
        Node(
            str(bridge),
            tenant_path(bridge.pk) if found[bridge.pk].ways_inside else "",
            beyond=partners[bridge.pk],
        )
        for bridge in bridges
    ]
    yield Related(_("Bridges"), "right", nodes, joined.count(), page.url("bridges"), kind="bridge")


def _partners(tenant: Tenant, bridges: list[UUID]) -> dict[UUID, list[Node]]:
    """A few of each bridge's other stakeholders."""
    others = Stakeholder.objects.joined().filter(bridge__in=bridges).exclude(tenant=tenant)
    place = Window(RowNumber(), partition_by="bridge", order_by=by_display_name("tenant"))
    first = others.annotate(place=place).filter(place__lte=Related.SHOWN).order_by("place")
    partners = defaultdict(list)
    for bridge, name in first.values_list("bridge", "tenant__name"):
        partners[bridge].append(Node(name))
    return partners


register_sentences(
    {
        "BridgeStakeholderInvitedEvent": _("{actor} invited {stakeholderName} to {bridgeName}."),
        "BridgeStakeholderJoinedEvent": _("{actor} brought {stakeholderName} into {bridgeName}."),
        "BridgeStakeholderLeftEvent": _("{actor} took {stakeholderName} out of {bridgeName}."),
        "BridgeStakeholderDeclinedEvent": _("{actor} declined {bridgeName} for {stakeholderName}."),
        "BridgeStakeholderRemovedEvent": _("{actor} removed {stakeholderName} from {bridgeName}."),
        "BridgeIdentityInvitedEvent": _("{actor} invited {email} of {homeName} to {bridgeName}."),
        "BridgeIdentityJoinedEvent": _("{email} of {homeName} joined {bridgeName}."),
        "BridgeIdentityDeclinedEvent": _("{email} of {homeName} declined to join {bridgeName}."),
        "BridgeIdentityRevokedEvent": _("{email} lost their place in {bridgeName} ({reason})."),
        "BridgeClaimedEvent": _("{actor} of {homeName} claimed {bridgeName}."),
    }
)

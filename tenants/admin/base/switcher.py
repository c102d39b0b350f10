"""The tenants that a viewer can switch to, in groups of bounded size."""

from dataclasses import dataclass, field

from django.utils.translation import gettext as _

from ...access import Actor, Rule
from ...access.rules import entrances, reachable_from
from ...core.validation import name_key
from ...links import tenant_path
from ...models import Tenant
from ...models.folding import fold
from ...models.tree import by_display_name, named_like
from .extensions import rule_words
from .navigation import role_of, way_into
from .parts import Text


@dataclass
class Destination:
    tenant: Tenant
    note: Text
    is_open: bool = True

    @property
    def url(self) -> str:
        return tenant_path(self.tenant.pk)


@dataclass
class Destinations:
    label: Text
    items: list[Destination] = field(default_factory=list)
    has_more: bool = False


def _matches(tenant: Tenant, search: str) -> bool:
    return name_key(search) in tenant.name_key or fold(search.strip()) in fold(tenant.display_name)


def destinations(actor: Actor, search: str = "", *, limit: int) -> list[Destinations]:
    key = name_key(search)
    rules = (Rule.MEMBER, Rule.ANCESTOR, Rule.TRUST)
    groups: dict[str, Destinations] = {rule: Destinations(rule_words[rule].group) for rule in rules}
    groups["bridges"] = Destinations(_("Bridges"))
    direct = []
    standings = entrances(actor, most_lent=limit + 1, search=key)
    for found in standings:
        tenant = found.tenant
        if tenant is None or tenant.is_deleted or not _matches(tenant, search):
            continue
        rules_in = {way.rule for way in found.ways if way.subject_uuid == tenant.pk}
        way = way_into(found) if rules_in else found.way_by(Rule.TRUST)
        if not (way or rules_in):
            continue
        direct.append(tenant.pk)
        place = "bridges" if tenant.is_bridge else Rule.MEMBER if rules_in else Rule.TRUST
        note = role_of(way) if way else _("Closed to you for now")
        groups[place].items.append(Destination(tenant, note, way is not None))
    below = reachable_from(standings).exclude(pk__in=direct).exclude(status=Tenant.Status.DELETED)
    below = below.filter(named_like(search)).select_related("parent").order_by(*by_display_name())
    for tenant in below[: limit + 1]:
        note = _("In %s") % (tenant.parent and tenant.parent.display_name)
        groups[Rule.ANCESTOR].items.append(
            Destination(tenant, _("Bridge") if tenant.is_bridge else note)
        )
    for group in groups.values():
        group.items.sort(key=lambda item: fold(item.tenant.display_name))
        group.has_more, group.items = len(group.items) > limit, group.items[:limit]
    return [group for group in groups.values() if group.items]

"""What trust adds to the other apps' pages."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from django.db.models import Count, Q, Window
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from tenants.access import Rule, Way, standings
from tenants.admin import (
    Node,
    Page,
    Related,
    Task,
    describe_rule,
    register_relations,
    register_tasks,
)
from tenants.admin.base.parts import Text
from tenants.conf import setting
from tenants.links import tenant_path
from tenants.models.tree import by_display_name

from ..access import format_day
from ..models import Grant

MAX_TASKS = 5


def _banner(page: Page, way: Way) -> str:
    names = {"tenant": page.tenant, "own": way.subject_name}
    said = [_("You are managing %(tenant)s for %(own)s. Its log shows your visit.") % names]
    if not way.administrator:
        said.append(str(_("It allows you only some things.")))
    if way.expires_at:
        said.append(_("The trust ends on %s.") % format_day(way.expires_at))
    home, back = tenant_path(way.subject_uuid), _("Back to %(own)s") % names
    return format_html('{} <a href="{}">{}</a>', " ".join(said), home, back)


describe_rule(Rule.TRUST, role=_("Delegate"), group=_("Managed tenants"), banner=_banner)


def _note(grant: Grant) -> Text:
    if not (grant.tenant.is_active and grant.trusted.is_active):
        return _("Paused")
    if grant.expires_at:
        return _("Until %s") % format_day(grant.expires_at)
    return _("Some permissions") if grant.is_narrowed else ""


@register_relations
def both_directions(page: Page) -> Iterator[Related]:
    """An arrow points the way in which administrators come."""
    if page.tenant.is_bridge or not page.may("Trust.List"):
        return
    grants: Any = Grant.objects.live().select_related("tenant", "trusted")
    grants = grants.annotate(total=Window(Count("*")))
    given = list(
        grants.filter(tenant=page.tenant).order_by(*by_display_name("trusted"))[: Related.SHOWN]
    )
    taken = list(
        grants.filter(trusted=page.tenant).order_by(*by_display_name("tenant"))[: Related.SHOWN]
    )
    found = standings([page.actor], [g.trusted_id for g in given] + [g.tenant_id for g in taken])
    urls = {each.tenant_uuid: tenant_path(each.tenant_uuid) for each in found if each.ways_inside}
    for label, name, arrow, others in (
        (_("Managed by"), "trust", "in", [(g.trusted, g) for g in given]),
        (_("Manages"), "trust-received", "out", [(g.tenant, g) for g in taken]),
    ):
        if others:
            nodes = [Node(other.name, urls.get(other.pk, ""), _note(g)) for other, g in others]
            yield Related(label, "left", nodes, others[0][1].total, page.url(name), arrow, "trust")


@register_tasks
def ending_soon(page: Page) -> Iterator[Task]:
    if not page.in_tenant or page.tenant.is_bridge or not page.may("Trust.Revoke"):
        return
    soon = timezone.now() + timedelta(days=setting("TRUST_REMINDER_DAYS"))
    ours = Grant.objects.live().filter(Q(tenant=page.tenant) | Q(trusted=page.tenant))
    ending = ours.filter(expires_at__lte=soon).select_related("tenant", "trusted")
    for grant in ending.order_by("expires_at")[:MAX_TASKS]:
        assert grant.expires_at
        names = {
            "trusted": grant.trusted,
            "tenant": grant.tenant,
            "day": format_day(grant.expires_at),
        }
        gave = grant.tenant == page.tenant
        extend = page.link("trust-edit", grant.trusted_id, label=_("Extend")) if gave else None
        yield Task(_("%(trusted)s stops managing %(tenant)s on %(day)s.") % names, [extend])

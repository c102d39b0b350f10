"""The picture on the overview, and the tree's part in it."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from ..access import standing
from ..links import tenant_path
from ..models import Tenant
from ..models.tree import by_display_name
from .base.extensions import register_panel, register_relations, relations_of
from .base.navigation import Frame
from .base.pages import Page
from .base.parts import Node, Panel, Related
from .base.relations_diagram import draw, shown


def _note(tenant: Tenant) -> str:
    if not tenant.is_active:
        return tenant.get_status_display()
    return _("Self-managed") if tenant.self_managed and not tenant.is_bridge else ""


@register_relations
def parent_and_children(page: Page) -> Iterator[Related]:
    tenant = page.tenant
    if not page.may("Tenant.Get") or tenant.is_bridge:
        return
    if tenant.parent_id:
        above = standing(page.actor, tenant.parent_id)
        may_open = above.may("Tenant.Get")
        if above.tenant and (may_open or not above.tenant.is_system):
            node = Node(
                above.tenant.display_name, tenant_path(above.tenant_uuid) if may_open else ""
            )
            yield Related(_("Parent"), "above", [node])
    if page.may("Tenant.Get", subtree=True):
        children = Tenant.objects.filter(parent=tenant, type=Tenant.Type.REGULAR)
        children = children.exclude(status=Tenant.Status.DELETED).order_by(*by_display_name())
        nodes = [Node(str(c), tenant_path(c.pk), _note(c)) for c in children[: Related.SHOWN]]
        explorer = (entry.url for entry in Frame(page).navigation() if entry.key == "sub-tenants")
        yield Related(_("Sub-tenants"), "below", nodes, children.count(), next(explorer, ""))


@register_panel("overview", order=25)
def relations(page: Page) -> Panel | None:
    if not (found := relations_of(page)):
        return None
    context = {
        "picture": draw(Node(page.tenant.display_name, note=_note(page.tenant)), found),
        "groups": [(related, shown(related)) for related in found],
    }
    return Panel(_("Relations"), "tenantry/parts/picture.html", context)

"""Creating tenants, one at a time or in bulk."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import UUID, uuid4

from django.db.models import Max
from django.utils.translation import gettext as _

from .. import SYSTEM_TENANT_UUID
from ..access import Actor
from ..changes import Change, change
from ..conf import setting
from ..core.bulk_insert import insert
from ..core.registry import Registry
from ..core.validation import clean_email, clean_name, clean_text, name_key
from ..errors import Conflict, Duplicate, Invalid
from ..events.log import append
from ..files import folder_of
from ..isolation.scopes import TenantRef, tenant_scope
from ..models import Closure, Leftover, Tenant
from ..signals import tenant_created, tenants_added
from .attributes import clean_attributes


@dataclass(frozen=True)
class Draft:
    """An unsaved tenant, and the e-mail address of its first administrator if it gets one."""

    tenant: Tenant
    admin_email: str = ""


# By type: the service of another app that creates such tenants. It is called as `create_tenant` is.
tenant_creators: Registry[Callable[..., Tenant]] = Registry()


def create_tenant(
    *,
    actor: Actor,
    name: str,
    type: str = Tenant.Type.REGULAR,
    parent: TenantRef | None = None,
    uuid: UUID | None = None,
    self_managed: bool | None = None,
    attributes: dict[str, Any] | None = None,
    admin_email: str = "",
    home: TenantRef | None = None,
    display_name: str = "",
) -> Tenant:
    """Create a tenant with its standard groups, and return it.

    The actor needs `Tenant.Create` in the parent.

    - `name` must be unique in the installation, whatever its case. `display_name` is what pages and
      mail show, and is the name by default.
    - `parent` is the system tenant by default.
    - `uuid` is random by default.
    - `admin_email` is the address of the tenant's first administrator.
    - `self_managed=True` raises a barrier against the tenant's ancestors. It needs `admin_email`,
      unless the actor is a system administrator.
    - `attributes` is a JSON object of your own.
    - `type="bridge"` founds a bridge, as `bridges.services.found_bridge` does. Only a bridge takes
      `home`.

    Raises `Duplicate` if the name or the UUID is taken, and `Conflict` if the parent is not active.
    Raises `Invalid` for a bad value, for a parent that is a bridge, and if the tree would become
    too deep.
    """
    if type != Tenant.Type.REGULAR:
        if type not in tenant_creators:
            raise Invalid(_("A tenant of type %r cannot be created.") % type, field="type")
        return tenant_creators[type](
            actor=actor,
            name=name,
            parent=parent,
            uuid=uuid,
            self_managed=self_managed,
            attributes=attributes,
            admin_email=admin_email,
            home=home,
            **({"display_name": display_name} if display_name else {}),
        )
    with change(actor, "Tenant.Create", parent or SYSTEM_TENANT_UUID) as c:
        if home:
            raise Invalid(_("Only a bridge's founder names a home."), field="home")
        tenant = Tenant(
            uuid=uuid or uuid4(),
            name=name,
            display_name=display_name,
            parent=c.tenant,
            self_managed=bool(self_managed),
            attributes=attributes or {},
            provisioned_via=actor.via,
        )
        draft = Draft(tenant, admin_email)
        require_own_administrator(c, draft)
        check_parent(c.tenant)
        found_tenants(c, [draft])
        return tenant


def require_own_administrator(c: Change, draft: Draft) -> None:
    if draft.tenant.self_managed and not draft.admin_email and not c.by_system:
        message = _("A self-managed tenant needs an administrator of its own.")
        raise Invalid(message, code="administrator-required", field="admin_email")


def check_parent(parent: Tenant, *, levels: int = 1) -> None:
    """Refuse a parent that cannot take a subtree which is `levels` high."""
    depth = Closure.objects.filter(descendant=parent).aggregate(depth=Max("depth"))["depth"]
    check_parent_at_depth(parent, depth + levels)


def check_parent_at_depth(parent: Tenant, depth: int) -> None:
    """Refuse a parent that cannot take a tenant `depth` levels below the root."""
    if parent.is_bridge:
        raise Invalid(_("A bridge has no children."), code="bridge-has-no-children", field="parent")
    if not parent.is_active:
        raise Conflict(_("%s is not active.") % parent.name, code="tenant-not-active")
    if depth > setting("MAX_DEPTH"):
        message = _("The tree may be at most %d levels deep.") % setting("MAX_DEPTH")
        raise Invalid(message, code="too-deep", field="parent")


def clean_tenant_name(name: str) -> str:
    name = clean_name(name)
    if len(name_key(name).encode()) > 2000:
        raise Invalid(_("This name is too long."), field="name")
    try:
        UUID(name)
    except ValueError:
        return name
    raise Invalid(_("A name cannot be a UUID: commands take either."), field="name")


def clean_display_name(value: str) -> str:
    """Return the cleaned text, or "" to mean that the tenant's name is shown."""
    text = clean_text(value, field="display_name")
    return text if name_key(text) else ""


def found_tenants(c: Change, drafts: Sequence[Draft]) -> None:
    """Save several new tenants in a fixed number of statements, and record their events.

    This is a step inside another service's change. It checks no permission, so the caller must have
    authorised each parent. Raises `Duplicate` if a name is taken.
    """
    drafts = [_cleaned(draft) for draft in drafts]
    tenants = [draft.tenant for draft in drafts]
    if taken := Tenant.objects.filter(name_key__in=[t.name_key for t in tenants]).first():
        wanted = next(t.name for t in tenants if t.name_key == taken.name_key)
        raise Duplicate(_("The name %r is taken.") % wanted, code="name-taken", field="name")
    insert(tenants)
    # After the insert, which has waited for any purge of that UUID to commit. A client may choose
    # a UUID, one at a time, and must not get a purged tenant's folder with it.
    if (
        len(tenants) == 1
        and Leftover.objects.filter(name__startswith=folder_of(tenants[0])).exists()
    ):
        raise Duplicate(_("This UUID is already in use."))
    record_created_tenants(c, drafts)


def record_created_tenants(c: Change, drafts: Sequence[Draft]) -> None:
    """Record tenants that have just been saved, and let every app set them up."""
    tenants = [draft.tenant for draft in drafts]
    events = []
    for tenant in tenants:
        tenant._remember_stored(None)
        data = {
            "tenantUuid": tenant.pk,
            "name": tenant.name,
            "displayName": tenant.display_name,
            "type": tenant.type,
            "parentUuid": tenant.parent_id,
            "selfManaged": tenant.self_managed,
            "attributes": tenant.attributes,
        }
        # Nothing about a bridge flows to the root, whose log the system's ordinary members read.
        logs = [tenant.pk] if tenant.is_bridge else [tenant.pk, tenant.parent_id]
        events += [c.event(log, "TenantCreatedEvent", data) for log in logs if log]
    append(events)
    tenants_added.send(Tenant, change=c, drafts=drafts)
    for tenant in tenants:
        with tenant_scope(tenant):
            tenant_created.send(Tenant, tenant=tenant, change=c)


def _cleaned(draft: Draft) -> Draft:
    tenant = draft.tenant
    tenant.name = clean_tenant_name(tenant.name)
    tenant.name_key = name_key(tenant.name)
    tenant.display_name = clean_display_name(tenant.display_name) or tenant.name
    tenant.attributes = clean_attributes(tenant.attributes)
    return Draft(tenant, draft.admin_email and clean_email(draft.admin_email, field="admin_email"))

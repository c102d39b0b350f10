from tenants import services
from tenants.usage import usage_figures
from tests.factories import OPERATOR, ServiceFactory

from ..table import ADMINS, ADMINS_WITHOUT_DELEGATES, SYSTEM, VIEWERS, Row
from .tree import (
    IN_LABS,
    OVERSEERS,
    READERS,
    another_member,
    member,
    new_secret,
    staffed,
    sub_tenant,
    workspace,
)


def page(name, allowed, **options):
    return Row(f"tenantry:{name}", "GET", allowed, page=True, **options)


def form(name, allowed, body=None, status=302, **options):
    return Row(f"tenantry:{name}", "POST", allowed, status, page=True, body=body or {}, **options)


def child(cast, org):
    cast.child = sub_tenant(cast, org)
    return [cast.child.pk]


def secret(cast, org):
    return [new_secret(cast, org).pk]


def with_plan(cast, org):
    services.set_attribute(actor=OPERATOR, tenant=org.pk, key="plan", value="pro")
    return []


def robot(cast, org):
    ServiceFactory(tenant=org.tenant)


def viewers(cast, org):
    return {"groups": [org.group("Viewers").pk]}


OWN = ADMINS_WITHOUT_DELEGATES
ROWS = [
    page("sub-tenants", OVERSEERS, queries=5, grow=sub_tenant),
    page("sub-tenant", OVERSEERS, objects=child),
    page("usage", OVERSEERS, queries=6 + 2 * len(usage_figures()), grow=sub_tenant),
    form("sub-tenant-new", OWN, {"name": "New"}),
    *(form(f"sub-tenant-{step}", OWN, objects=child) for step in ("suspend", "resume", "restore")),
    form("sub-tenant-move", OWN, {"parent": "Acme Labs"}, objects=child),
    form("sub-tenant-delete", OWN, lambda cast, org: {"confirm": cast.child.name}, objects=child),
    page("all-tenants", SYSTEM, context=None, queries=6, grow=sub_tenant, reader="root"),
    form("tenant-new", SYSTEM, {"name": "New", "parent": "system"}, context=None),
    page("settings", READERS),
    form("tenant-rename", ADMINS, {"name": "Renamed"}),
    form("tenant-delete", IN_LABS, {"confirm": "Acme Labs"}, context="labs"),
    *(form(name, OWN) for name in ("barrier-raise", "barrier-lower", "log-visibility")),
    form("attribute", ADMINS, {"key": "plan", "value": "pro"}),
    form("attribute-remove", ADMINS, objects=with_plan, query="key=plan"),
    form("export", OWN, status=200),
    page("secrets", ADMINS, queries=6, grow=new_secret),
    form("secret-new", ADMINS, {"key": "api", "value": "x"}),
    form("secret-replace", ADMINS, {"value": "x"}, objects=secret),
    form("secret-reveal", OWN, status=200, objects=secret),
    form("secret-remove", ADMINS, objects=secret),
    page("workspaces", VIEWERS, queries=6, grow=workspace),
    form("workspace-new", ADMINS, {"name": "New"}),
    form("workspace-edit", ADMINS, {"name": "Renamed"}, objects=workspace),
    form("workspace-delete", ADMINS, objects=workspace),
    page("workspace", VIEWERS, objects=staffed, queries=8, grow=another_member),
    page("workspace-candidates", ADMINS, objects=workspace, queries=7, grow=robot),
    form("workspace-member", ADMINS, viewers, objects=member),
    form("workspace-member-remove", ADMINS, objects=member),
]

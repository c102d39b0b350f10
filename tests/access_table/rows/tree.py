from itertools import count

from identities.services.workspaces import add_workspace_member
from tenants import services
from tenants.usage import usage_figures
from tests.factories import OPERATOR, ServiceFactory, TenantFactory

from ..table import ABOVE, ADMINS, ADMINS_WITHOUT_DELEGATES, PAST_THE_BARRIER, SYSTEM, VIEWERS, Row

READERS = VIEWERS | PAST_THE_BARRIER
OVERSEERS = ADMINS_WITHOUT_DELEGATES | PAST_THE_BARRIER
# Acme Labs has no children, so it can be deleted.
IN_LABS = ADMINS_WITHOUT_DELEGATES | {"labs.admin"}

_numbers = count()


def named(org):
    return f"{org.tenant.name} {next(_numbers)}"


def sub_tenant(cast, org):
    return TenantFactory(parent=org.tenant)


def attribute(cast, org):
    key = named(org)
    services.set_attribute(actor=OPERATOR, tenant=org.pk, key=key, value=1)
    return [key]


def new_secret(cast, org):
    return services.set_secret(actor=OPERATOR, tenant=org.pk, key=named(org), value="s3cret")


def secret(cast, org):
    return [new_secret(cast, org).key]


def workspace(cast, org):
    return [services.create_workspace(actor=OPERATOR, tenant=org.pk, name=named(org)).pk]


def add(org, workspace_uuid, caller):
    uuids = {"workspace_uuid": workspace_uuid, "identity_uuid": caller.identity.pk}
    return add_workspace_member(actor=OPERATOR, tenant=org.pk, **uuids).pk


def member(cast, org):
    (cast.workspace_uuid,) = workspace(cast, org)
    return [cast.workspace_uuid, add(org, cast.workspace_uuid, org.member)]


def staffed(cast, org):
    return member(cast, org)[:1]


def another_member(cast, org):
    add(org, cast.workspace_uuid, ServiceFactory(tenant=org.tenant))


def viewers(cast, org):
    return {"groupUuids": [org.group("Viewers").pk]}


ROWS = [
    Row("tenant", "GET", READERS),
    Row("tenant", "PATCH", ADMINS, body={"name": "Renamed"}),
    Row("tenant", "PATCH", ADMINS_WITHOUT_DELEGATES, body={"selfManaged": True}, query="barrier"),
    Row("tenant", "DELETE", IN_LABS, 204, "labs", query="confirm=Acme+Labs"),
    *(Row(f"tenant-{step}", "POST", ABOVE) for step in ("suspend", "resume", "restore")),
    Row("tenant-suspend", "POST", ABOVE, context="initech", query="self-managed"),
    Row("tenant-move", "POST", ABOVE, 200, "labs", body=lambda c, o: {"parentUuid": c.reseller.pk}),
    Row("tenant-move", "POST", SYSTEM, body=lambda c, o: {"parentUuid": c.globex.pk}, query="away"),
    Row("tenant-ancestors", "GET", READERS, queries=3),
    Row("tenant-descendants", "GET", OVERSEERS, queries=3, grow=sub_tenant),
    Row("tenant-export", "GET", ADMINS_WITHOUT_DELEGATES),
    Row("attribute", "PUT", ADMINS, 204, objects=attribute, body={"value": 2}, foreign=None),
    Row("attribute", "DELETE", ADMINS, 204, objects=attribute),
    Row("usage-list", "GET", ADMINS | PAST_THE_BARRIER),
    Row("secrets-list", "GET", ADMINS, queries=3, grow=new_secret),
    Row("secrets-detail", "PUT", ADMINS, 204, "acme", secret, {"secretValue": "x"}, foreign=None),
    Row("secrets-detail", "DELETE", ADMINS, 204, objects=secret),
    Row("secrets-reveal", "POST", ADMINS_WITHOUT_DELEGATES, objects=secret),
    Row("workspaces-list", "GET", VIEWERS, queries=3, grow=workspace),
    Row("workspaces-list", "POST", ADMINS, 201, body={"name": "New"}),
    Row("workspaces-detail", "GET", VIEWERS, objects=workspace),
    Row("workspaces-detail", "PATCH", ADMINS, objects=workspace, body={"name": "Renamed"}),
    Row("workspaces-detail", "DELETE", ADMINS, 204, objects=workspace),
    Row("workspace-members-list", "GET", VIEWERS, objects=staffed, queries=5, grow=another_member),
    Row(
        "workspace-members-list",
        "POST",
        ADMINS,
        201,
        objects=workspace,
        body=lambda cast, org: {"identityUuid": org.viewer.identity.pk},
    ),
    Row("workspace-members-detail", "GET", VIEWERS, objects=member),
    Row("workspace-members-detail", "PATCH", ADMINS, objects=member, body=viewers),
    Row("workspace-members-detail", "DELETE", ADMINS, 204, objects=member),
    Row(
        "usage-list",
        "GET",
        OVERSEERS,
        query="mode=subtree",
        queries=3 + 2 * len(usage_figures()),
        grow=sub_tenant,
    ),
]

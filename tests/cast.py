"""The fixed cast of most tests.

    SYSTEM ─┬─ Holding ── ║Reseller ─┬─ Acme ── Acme Labs        ║ marks a barrier
            ├─ Globex                └─ ║Initech
            ├─ Agency
            ├─ Decoy
            └─ ║Joint Venture, a bridge of Acme and Globex

Acme trusts Agency. Acme's administrator administers the bridge, and Globex's member is in its
Members. Everything of Decoy's has "decoy" in its name, and must never show anywhere else.
"""

from dataclasses import dataclass
from types import SimpleNamespace

from django.db import connection, transaction

from bridges import services as bridges
from identities.services import update_identity
from tenants import SYSTEM_TENANT_UUID
from tenants.isolation import unscoped
from tenants.models import Tenant
from trust.services import grant_trust

from .factories import OPERATOR, Caller, PersonFactory, ServiceFactory, TenantFactory, group, url


@dataclass
class Organisation:
    tenant: Tenant
    admin: Caller
    member: Caller | None = None
    viewer: Caller | None = None
    service: Caller | None = None  # in Administrators

    @property
    def pk(self):
        return self.tenant.pk

    def url(self, rest=""):
        return url(self.tenant, rest)

    def group(self, name):
        return group(self.tenant, name)


def organisation(name, *roles, parent=None, self_managed=False):
    tenant = TenantFactory(name=name, parent=parent and parent.tenant, self_managed=self_managed)
    domain = name.lower().replace(" ", "-")
    callers = {}
    for role in ("admin", *roles):
        groups = [{"member": "Members", "viewer": "Viewers"}.get(role, "Administrators")]
        if role == "service":
            callers[role] = ServiceFactory(tenant=tenant, name=f"{name} robot", groups=groups)
        else:
            callers[role] = PersonFactory(
                tenant=tenant, email=f"{role}@{domain}.test", groups=groups
            )
    return Organisation(tenant, **callers)


def bring_into(bridge, caller, home, groups=("Members",)):
    """Invite a member of a joined stakeholder, accept, and put them in groups."""
    invitation = bridges.invite_identity(
        actor=OPERATOR, bridge=bridge, home=home, email=caller.email
    )
    invitation = bridges.accept_identity_invitation(
        actor=caller.actor, bridge=bridge, uuid=invitation.pk
    )
    chosen = [group(bridge, name) for name in groups]
    update_identity(actor=OPERATOR, tenant=bridge, uuid=invitation.identity_uuid, groups=chosen)
    return invitation


def build():
    cast = SimpleNamespace()
    system = Tenant.objects.get(pk=SYSTEM_TENANT_UUID)
    cast.root = PersonFactory(tenant=system, email="root@system.test", groups=["Administrators"])
    cast.system = Organisation(system, cast.root)
    cast.stranger = PersonFactory(email="stranger@example.test")
    cast.holding = organisation("Holding")
    cast.reseller = organisation("Reseller", "member", parent=cast.holding, self_managed=True)
    cast.acme = organisation("Acme", "member", "viewer", "service", parent=cast.reseller)
    cast.labs = organisation("Acme Labs", parent=cast.acme)
    cast.initech = organisation("Initech", parent=cast.reseller, self_managed=True)
    cast.globex = organisation("Globex", "member")
    cast.agency = organisation("Agency", "member", "service")
    cast.decoy = organisation("Decoy", "member", "viewer", "service")
    grant_trust(actor=OPERATOR, tenant=cast.acme.tenant, trusted=cast.agency.tenant)
    bridge = bridges.create_bridge(
        actor=OPERATOR,
        name="Joint Venture",
        tenants=[cast.acme.tenant, cast.globex.tenant],
        admin_email=cast.acme.admin.email,
    )
    cast.bridge = Organisation(bridge, cast.acme.admin, cast.globex.member)
    cast.bridge_invitation = bring_into(bridge, cast.globex.member, cast.globex.tenant)
    return cast


def insert(rows):
    """Put back the rows of a snapshot, which is the JSON of each table by its name."""
    statement = (
        "INSERT INTO {0} SELECT * FROM json_populate_recordset(NULL::{0}, %s) "
        "ON CONFLICT DO NOTHING"
    )
    with unscoped(reason="copying the cast"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("; ".join(map(statement.format, rows)), list(rows.values()))

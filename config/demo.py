"""The demo's tenants and people, made through the services."""

from typing import NamedTuple

from django.db import transaction
from django.utils.crypto import salted_hmac

from bridges import services as bridges
from identities import services as people
from identities.credentials import person
from identities.models import Account, Group, Identity
from tenants import SYSTEM_TENANT_UUID
from tenants.access import Actor
from tenants.isolation import tenant_scope
from tenants.isolation.scopes import TenantRef
from tenants.models import Tenant
from tenants.services import create_tenant

OPERATOR = Actor.operator("demo")
ROLES = {
    "admin@acme.example": "administrator of Acme, with something in each bridge tab",
    "member@acme.example": "member of Acme",
    "admin@globex.example": "administrator of Globex",
    "member@globex.example": "member of Globex, and of the bridge it shares with Acme",
    "admin@northwind.example": "administrator of Northwind, a reseller",
    "admin@contoso.example": "administrator of Contoso, its managed customer",
    "admin@initech.example": "administrator of Initech, its self-managed customer",
    "operator@tenantry.example": "system administrator",
}


class SignIn(NamedTuple):
    email: str
    password: str
    role: str


def has_operator() -> bool:
    with tenant_scope(SYSTEM_TENANT_UUID):
        return Identity.objects.administrators().exists()


@transaction.atomic
def ensure_demo() -> list[SignIn]:
    """Build the demo unless it has been built, and give its people their generated passwords."""
    if not Account.objects.filter(email="operator@tenantry.example").exists():
        _build()
    sign_ins = []
    for email, role in ROLES.items():
        if account := Account.objects.filter(email=email, is_local=True).first():
            password = _password(email)
            # Setting it again would end the person's sessions.
            if not account.user.check_password(password):
                account.user.set_password(password)
                account.user.save()
            sign_ins.append(SignIn(email, password, role))
    return sign_ins


def _password(email: str) -> str:
    return salted_hmac("tenantry.demo", email, algorithm="sha256").hexdigest()[:16]


def _build() -> None:
    _add(SYSTEM_TENANT_UUID, "operator@tenantry.example", Group.Key.ADMINISTRATORS)
    northwind = _tenant("Northwind", plan="reseller")
    _tenant("Contoso", parent=northwind, plan="standard")
    initech = _tenant("Initech", parent=northwind, self_managed=True, plan="pro")
    acme, globex = _tenant("Acme", plan="pro"), _tenant("Globex", plan="pro")
    _add(acme, "member@acme.example", Group.Key.MEMBERS)
    _add(globex, "member@globex.example", Group.Key.MEMBERS)
    acme_admin, globex_admin = _actor("admin@acme.example"), _actor("admin@globex.example")

    venture = bridges.found_bridge(actor=acme_admin, name="Acme-Globex Venture", home=acme)
    _bring_tenant(venture, globex, by=acme_admin, accepted_by=globex_admin)
    _bring_person(venture, globex, "member@globex.example", by=acme_admin)

    # What waits in Acme's dashboard: an invitation to the tenant, and one to its administrator.
    initech_admin = _actor("admin@initech.example")
    audit = bridges.found_bridge(actor=initech_admin, name="Supplier Audit", home=initech)
    bridges.invite_stakeholder(actor=initech_admin, bridge=audit, tenant=acme)
    forum = bridges.found_bridge(actor=globex_admin, name="Logistics Forum", home=globex)
    _bring_tenant(forum, acme, by=globex_admin, accepted_by=acme_admin)
    bridges.invite_identity(actor=globex_admin, bridge=forum, home=acme, email=acme_admin.label)


def _tenant(
    name: str, *, plan: str, parent: Tenant | None = None, self_managed: bool = False
) -> Tenant:
    return create_tenant(
        actor=OPERATOR,
        name=name,
        parent=parent,
        self_managed=self_managed,
        attributes={"plan": plan},
        admin_email=f"admin@{name.lower()}.example",
    )


def _group(tenant: TenantRef, key: str) -> Group:
    with tenant_scope(tenant):
        return Group.objects.get(key=key)


def _add(tenant: TenantRef, email: str, key: str) -> None:
    people.add_member(actor=OPERATOR, tenant=tenant, email=email, groups=[_group(tenant, key)])


def _actor(email: str) -> Actor:
    return person(people.find_account(email), via="command")


def _bring_tenant(bridge: Tenant, tenant: Tenant, *, by: Actor, accepted_by: Actor) -> None:
    bridges.invite_stakeholder(actor=by, bridge=bridge, tenant=tenant)
    bridges.accept_stakeholder(actor=accepted_by, bridge=bridge, tenant=tenant)


def _bring_person(bridge: Tenant, home: Tenant, email: str, *, by: Actor) -> None:
    invited = bridges.invite_identity(actor=by, bridge=bridge, home=home, email=email)
    joined = bridges.accept_identity_invitation(actor=_actor(email), bridge=bridge, uuid=invited.pk)
    assert joined.identity_uuid
    members = [_group(bridge, Group.Key.MEMBERS)]
    people.update_identity(actor=by, tenant=bridge, uuid=joined.identity_uuid, groups=members)

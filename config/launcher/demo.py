"""The demo's tenants, people and records, made through the services."""

from typing import Any, NamedTuple

from django.core.files.base import ContentFile
from django.db import transaction
from django.utils.crypto import salted_hmac

from bridges import services as bridges
from bridges.lineage.services import import_aggregate, reimport_aggregate
from identities import services as people
from identities.credentials.actors import person
from identities.models import Account, Group, Identity
from identities.services.workspaces import add_workspace_member
from tenants import SYSTEM_TENANT_UUID
from tenants.access import Actor
from tenants.aggregates import services as records
from tenants.isolation import tenant_scope
from tenants.isolation.scopes import TenantRef
from tenants.models import Tenant
from tenants.services import create_tenant, create_workspace
from trust.services import grant_trust

OPERATOR = Actor.operator("demo")
ROLES = {
    "admin@acme.example": "administrator of Acme, with something in each bridge tab",
    "member@acme.example": "member of Acme",
    "contractor@acme.example": "works in Acme's workspace Harbour, and sees nothing else",
    "admin@fabrikam.example": "administrator of Fabrikam, an agency that Acme trusts",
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
            if not (account.user.has_usable_password() and account.user.check_password(password)):
                account.user.set_password(password)
                account.user.save()
            sign_ins.append(SignIn(email, password, role))
    return sign_ins


def _password(email: str) -> str:
    return salted_hmac("tenantry.demo", email, algorithm="sha256").hexdigest()[:16]


def _build() -> None:
    _add(SYSTEM_TENANT_UUID, "operator@tenantry.example", Group.Key.ADMINISTRATORS)
    northwind = _tenant("Northwind", plan="reseller")
    contoso = _tenant("Contoso", parent=northwind, plan="standard", region="us", seats=12)
    initech = _tenant("Initech", parent=northwind, self_managed=True, plan="pro", region="us")
    acme = _tenant("Acme", plan="pro", region="eu", seats=40)
    globex = _tenant("Globex", plan="pro", region="eu", seats=250)
    _add(acme, "member@acme.example", Group.Key.MEMBERS)
    _add(globex, "member@globex.example", Group.Key.MEMBERS)
    acme_admin, globex_admin = _actor("admin@acme.example"), _actor("admin@globex.example")

    venture = bridges.found_bridge(actor=acme_admin, name="Acme-Globex Venture", home=acme)
    _bring_tenant(venture, globex, by=acme_admin, accepted_by=globex_admin)
    _bring_person(venture, globex, "member@globex.example", by=acme_admin)
    grant_trust(actor=acme_admin, tenant=acme, trusted=_tenant("Fabrikam", plan="agency"))

    for tenant, number in ((acme, 1041), (acme, 1042), (globex, 77), (contoso, 5), (initech, 310)):
        invoice = {"number": f"INV-{number}", "amount": f"{number * 12}.00", "currency": "EUR"}
        author = _actor(f"admin@{tenant.name.lower()}.example")
        records.create_aggregate(actor=author, tenant=tenant, domain="Invoice", data=invoice)
    _open_workspace(acme, by=acme_admin)
    _negotiate(acme, venture, by=acme_admin, partner=_actor("member@globex.example"))

    # What waits in Acme's dashboard: an invitation to the tenant, and one to its administrator.
    initech_admin = _actor("admin@initech.example")
    audit = bridges.found_bridge(actor=initech_admin, name="Supplier Audit", home=initech)
    bridges.invite_stakeholder(actor=initech_admin, bridge=audit, tenant=acme)
    forum = bridges.found_bridge(actor=globex_admin, name="Logistics Forum", home=globex)
    _bring_tenant(forum, acme, by=globex_admin, accepted_by=acme_admin)
    bridges.invite_identity(actor=globex_admin, bridge=forum, home=acme, email=acme_admin.label)


def _open_workspace(tenant: Tenant, *, by: Actor) -> None:
    caller: dict[str, Any] = {"actor": by, "tenant": tenant}
    harbour = create_workspace(**caller, name="Harbour", description="The new pumping station")
    in_workspace: dict[str, Any] = {**caller, "workspace_uuid": harbour.pk}
    contractor = people.add_member(
        actor=OPERATOR, tenant=tenant, email="contractor@acme.example", groups=[]
    )
    add_workspace_member(**in_workspace, identity_uuid=contractor.pk)
    survey = {"title": "Site survey", "depthInMetres": 6.5, "findings": ["silt", "old cable"]}
    records.create_aggregate(**in_workspace, domain="Report", data=survey)
    schedule = ContentFile(b"week,task\n1,Survey\n4,Foundations\n", "schedule.csv")
    records.upload_asset(**in_workspace, file=schedule)


def _negotiate(home: Tenant, bridge: Tenant, *, by: Actor, partner: Actor) -> None:
    """An offer is shared, the partner edits it in the bridge, and it is brought back."""
    draft = {"title": "Offer for 12 pumps", "price": "54000.00", "terms": {"days": 14}}
    offer = records.create_aggregate(actor=by, tenant=home, domain="Offer", data=draft)
    records.update_aggregate(actor=by, tenant=home, uuid=offer.uuid, data={"warrantyYears": 2})
    shared = import_aggregate(actor=by, tenant=home, uuid=offer.uuid, bridge=bridge)
    counter = {"price": "51500.00", "terms": {"days": 30}}
    records.update_aggregate(actor=partner, tenant=bridge, uuid=shared.uuid, data=counter)
    reimport_aggregate(actor=by, bridge=bridge, uuid=shared.uuid, tenant=home)


def _tenant(
    name: str, *, parent: Tenant | None = None, self_managed: bool = False, **attributes: str | int
) -> Tenant:
    return create_tenant(
        actor=OPERATOR,
        name=name,
        parent=parent,
        self_managed=self_managed,
        attributes=attributes,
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

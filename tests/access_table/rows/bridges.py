from itertools import count

from bridges import services
from tests.factories import OPERATOR, PersonFactory, TenantFactory

from ..table import ADMINS, BRIDGE_ADMINS, BRIDGE_MEMBERS, SIGNED_IN, SYSTEM, VIEWERS, Row

numbers = count()


def invite_a_tenant(cast, org):
    services.invite_stakeholder(actor=OPERATOR, bridge=org.tenant, tenant=TenantFactory())


def invite_the_agency(cast, org):
    services.invite_stakeholder(actor=OPERATOR, bridge=org.tenant, tenant=cast.agency.tenant)
    return [cast.agency.pk]


def invite_a_person(cast, org):
    email = PersonFactory(tenant=cast.globex.tenant).email
    services.invite_identity(actor=OPERATOR, bridge=org.tenant, home=cast.globex.pk, email=email)


def a_bridge_of(cast, org):
    name = f"{org.tenant} bridge {next(numbers)}"
    return services.found_bridge(actor=org.admin.actor, name=name, home=org.tenant)


def an_invitation(cast, org):
    """To Acme's member or, for Decoy, to its member in a bridge of its own."""
    bridge, home = (org.tenant, cast.acme) if org is cast.bridge else (a_bridge_of(cast, org), org)
    email = home.member.email
    return [services.invite_identity(actor=OPERATOR, bridge=bridge, home=home.pk, email=email).pk]


def be_invited(cast, org):
    bridge = a_bridge_of(cast, org)
    services.invite_identity(actor=OPERATOR, bridge=bridge, home=org.pk, email=org.member.email)


def abandon(cast, org):
    services.leave_bridge(actor=OPERATOR, bridge=org.tenant, tenant=cast.acme.tenant)
    return {"homeTenantUuid": cast.globex.pk}


def founding(cast, org):
    return {
        "name": "New",
        "type": "bridge",
        "homeTenantUuid": org.pk,
        "adminEmail": org.admin.email,
    }


def in_bridge(route, method, allowed, status=200, **options):
    return Row(route, method, frozenset(allowed), status, "bridge", **options)


ROWS = [
    Row("tenants-list", "POST", ADMINS - {"agency.admin"}, 201, context=None, body=founding),
    Row("bridges-list", "GET", VIEWERS, queries=3, grow=a_bridge_of),
    Row(
        "my-bridge-invitations-list",
        "GET",
        SIGNED_IN,
        context=None,
        queries=2,
        grow=be_invited,
        reader="acme.member",
    ),
    in_bridge("groups-list", "GET", BRIDGE_MEMBERS),
    in_bridge("stakeholders-list", "GET", BRIDGE_MEMBERS, queries=3, grow=invite_a_tenant),
    in_bridge(
        "stakeholders-list",
        "POST",
        BRIDGE_ADMINS,
        201,
        body=lambda cast, org: {"stakeholderTenantUuid": cast.agency.pk},
    ),
    in_bridge(
        "stakeholders-detail",
        "PATCH",
        SYSTEM | {"agency.admin", "agency.service"},
        objects=invite_the_agency,
        foreign=None,
    ),
    in_bridge(
        "stakeholders-detail",
        "DELETE",
        BRIDGE_ADMINS | {"globex.admin"},
        204,
        objects=lambda cast, org: [cast.globex.pk if org is cast.bridge else org.pk],
    ),
    in_bridge(
        "stakeholders-detail",
        "DELETE",
        ADMINS,
        204,
        objects=lambda cast, org: [cast.acme.pk],
        foreign=None,
    ),
    in_bridge("identity-invitations-list", "GET", BRIDGE_ADMINS, queries=3, grow=invite_a_person),
    in_bridge(
        "identity-invitations-list",
        "POST",
        BRIDGE_ADMINS,
        201,
        body=lambda cast, org: {"homeTenantUuid": cast.acme.pk, "email": cast.acme.member.email},
    ),
    in_bridge("identity-invitations-detail", "GET", BRIDGE_ADMINS, objects=an_invitation),
    in_bridge("identity-invitations-detail", "PATCH", {"acme.member"}, objects=an_invitation),
    in_bridge("identity-invitations-decline", "POST", {"acme.member"}, objects=an_invitation),
    in_bridge("identity-invitations-revoke", "POST", BRIDGE_ADMINS, objects=an_invitation),
    # The system administrator is no member of Globex, so cannot have it as a home.
    in_bridge("claim-list", "POST", {"globex.admin"}, body=abandon, denied=(400, 403)),
]

from bridges import services
from bridges.models import Stakeholder
from tests.cast import bring_into
from tests.factories import OPERATOR, PersonFactory

from ..table import ADMINS, ANYONE, BRIDGE_ADMINS, BRIDGE_MEMBERS, DELEGATES, VIEWERS, Row
from .bridges import a_bridge_of, an_invitation, be_invited, invite_a_person, invite_a_tenant
from .identities import a_group
from .people_pages import form, page

IN_BRIDGE = {"context": "bridge"}


def an_inviting_bridge(cast, org):
    bridge = a_bridge_of(cast, cast.decoy if org is cast.decoy else cast.globex)
    if org is not cast.decoy:
        services.invite_stakeholder(actor=OPERATOR, bridge=bridge, tenant=org.tenant)
    return [bridge.pk]


def a_joined_bridge(cast, org):
    return [a_bridge_of(cast, org).pk]


def an_abandoned_bridge(cast, org):
    (bridge,) = an_inviting_bridge(cast, org)
    if org is not cast.decoy:
        services.accept_stakeholder(actor=OPERATOR, bridge=bridge, tenant=org.tenant)
        services.leave_bridge(actor=OPERATOR, bridge=bridge, tenant=cast.globex.tenant)
    return [bridge]


def a_stint(cast, org):
    bridge, home = (
        (org.tenant, cast.globex) if org is cast.bridge else (a_bridge_of(cast, org), org)
    )
    return [Stakeholder.objects.get(bridge=bridge, tenant=home.tenant).pk]


def own_invitation(cast, org):
    return an_invitation(cast, org if org is cast.decoy else cast.bridge)


def a_person_joins(cast, org):
    bring_into(org.tenant, PersonFactory(tenant=cast.globex.tenant), cast.globex.tenant)


def founding(cast, org):
    return {"name": "New", "admin_email": org.admin.email}


def a_member(cast, org):
    return {"home": cast.acme.pk, "email": cast.acme.member.email}


OWN = {"context": None, "objects": own_invitation, "denied": (404,)}

ROWS = [
    Row(
        "tenantry-bridge-dashboard",
        "GET",
        ANYONE,
        302,
        context=None,
        page=True,
        objects=lambda cast, org: [org.pk],
        foreign=None,
    ),
    page("bridges", VIEWERS, queries=11, grow=a_bridge_of),
    page("bridges-pending", VIEWERS, queries=9, grow=an_inviting_bridge),
    page("bridges-mine", VIEWERS, queries=9, grow=be_invited, reader="acme.member"),
    *form("bridge-found", ADMINS - DELEGATES, founding),
    *form("bridge-accept", ADMINS, objects=an_inviting_bridge),
    *form("bridge-decline", ADMINS, objects=an_inviting_bridge),
    *form("bridge-leave", ADMINS, objects=a_joined_bridge),
    page("bridge-claim", ADMINS - DELEGATES, objects=an_abandoned_bridge),
    # Those who may claim it, but are no members of Acme, cannot have it as a home.
    Row(
        "tenantry:bridge-claim",
        "POST",
        frozenset({"acme.admin"}),
        302,
        page=True,
        objects=an_abandoned_bridge,
        denied=(400, 403),
    ),
    *form("my-bridge-accept", {"acme.member"}, **OWN),
    *form("my-bridge-decline", {"acme.member"}, **OWN),
    page("stakeholders", BRIDGE_MEMBERS, queries=10, grow=invite_a_tenant, **IN_BRIDGE),
    *form("stakeholder-invite", BRIDGE_ADMINS, {"tenant": "Agency"}, **IN_BRIDGE),
    *form("stakeholder-remove", BRIDGE_ADMINS, objects=a_stint, **IN_BRIDGE),
    page("bridge-people", BRIDGE_MEMBERS, queries=14, grow=a_person_joins, **IN_BRIDGE),
    page("bridge-groups", BRIDGE_MEMBERS, queries=10, grow=a_group, **IN_BRIDGE),
    page("bridge-invitations", BRIDGE_ADMINS, queries=10, grow=invite_a_person, **IN_BRIDGE),
    *form("bridge-person-invite", BRIDGE_ADMINS, a_member, **IN_BRIDGE),
    *form("bridge-person-revoke", BRIDGE_ADMINS, objects=an_invitation, **IN_BRIDGE),
]

from tests.factories import ServiceFactory

from ..table import ADMINS, DELEGATES, PEOPLE, SYSTEM, VIEWERS, Row
from .identities import (
    a_group,
    a_personal_token,
    a_service_token,
    an_identity,
    an_invitation,
    invite_someone,
    the_service,
)

OWN_PEOPLE = frozenset({"acme.admin", "acme.member", "acme.viewer"})


def page(name, allowed, **options):
    return Row(f"tenantry:{name}", "GET", frozenset(allowed), page=True, **options)


def form(name, allowed, body=None, status=302, **options):
    """Opening it and sending it."""
    return [
        page(name, allowed, **options),
        Row(
            f"tenantry:{name}", "POST", frozenset(allowed), status, page=True, body=body, **options
        ),
    ]


def a_service(cast, org):
    ServiceFactory(tenant=org.tenant)


TOKEN = {"name": "CI", "expires_at": "30"}
GROUP = {"name": "Billing", "reach": "tenant", "patterns": "Invoice.*"}

ROWS = [
    page("people", VIEWERS, queries=8, grow=an_identity),
    page("people", ADMINS - DELEGATES, query="mode=subtree"),
    page("identity", VIEWERS, objects=the_service, queries=8, grow=a_service_token),
    *form("identity-edit", ADMINS, {"name": "Ann"}, objects=an_identity),
    *form("identity-remove", ADMINS, objects=an_identity),
    *form("person-add", SYSTEM, {"email": "new@example.test"}),
    *form("profile", OWN_PEOPLE, {"name": "Ann"}, denied=(403, 404)),
    page("leave", OWN_PEOPLE, denied=(403, 404)),
    page("services", VIEWERS, queries=8, grow=a_service),
    *form("service-new", ADMINS, {"name": "CI"}),
    page("service-token-new", ADMINS, objects=the_service),
    Row(
        "tenantry:service-token-new",
        "POST",
        ADMINS - DELEGATES,
        page=True,
        body=TOKEN,
        objects=the_service,
    ),
    *form("service-token-revoke", ADMINS, objects=a_service_token),
    page("my-tokens", PEOPLE, context=None, queries=6, grow=a_personal_token),
    *form("my-token-new", PEOPLE, TOKEN, 200, context=None),
    *form("my-token-revoke", {"acme.admin"}, context=None, objects=a_personal_token, denied=(404,)),
    page("invitations", ADMINS, queries=7, grow=invite_someone),
    *form("invitation-new", ADMINS, {"email": "new@example.test"}),
    *form("invitation-resend", ADMINS, objects=an_invitation),
    *form("invitation-revoke", ADMINS, objects=an_invitation),
    page("groups", VIEWERS, queries=6, grow=a_group),
    page("group", VIEWERS, objects=a_group),
    *form("group-new", ADMINS, GROUP),
    *form("group-edit", ADMINS, GROUP, objects=a_group),
    *form("group-delete", ADMINS, objects=a_group),
]

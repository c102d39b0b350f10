from itertools import count

from identities import services
from identities.credentials.links import welcome_keys
from tests.factories import OPERATOR, GroupFactory, PersonFactory, TenantFactory

from ..table import ADMINS, ANYONE, PEOPLE, SIGNED_IN, SYSTEM, VIEWERS, Row

numbers = count()


def a_group(cast, org):
    return [GroupFactory(tenant=org.tenant, name=f"{org.tenant} {next(numbers)}").pk]


def an_identity(cast, org):
    return [PersonFactory(tenant=org.tenant).identity.pk]


def the_service(cast, org):
    return [org.service.identity.pk]


def a_service_token(cast, org):
    identity = org.service.identity.pk
    token = services.issue_service_token(actor=OPERATOR, tenant=org.tenant, identity_uuid=identity)
    return [identity, token.pk]


def an_invitation(cast, org):
    return [services.invite(actor=OPERATOR, tenant=org.tenant, email=cast.stranger.email).pk]


def invite_someone(cast, org):
    services.invite(actor=OPERATOR, tenant=org.tenant, email=f"new{next(numbers)}@example.test")


def a_personal_token(cast, org):
    return [services.issue_personal_token(actor=org.admin.actor).pk]


def join_a_tenant(cast, org):
    TenantFactory(admin_email=org.admin.email)


def be_invited(cast, org):
    services.invite(actor=OPERATOR, tenant=TenantFactory(), email=org.admin.email)


def a_welcome(cast, org):
    account = services.add_member(
        actor=OPERATOR, tenant=org.tenant, email="new@example.test"
    ).account
    return [account.pk, welcome_keys.make_token(account.user)]


def a_copied_link(cast, org):
    return [org.pk, *an_invitation(cast, org)]


INVITEE = frozenset({"stranger"})
BY_LINK = {"context": None, "page": True, "foreign": None}

ROWS = [
    Row("me", "GET", SIGNED_IN, context=None),
    Row("my-tenants-list", "GET", SIGNED_IN, context=None, queries=2, grow=join_a_tenant),
    Row("my-invitations-list", "GET", SIGNED_IN, context=None, queries=2, grow=be_invited),
    Row("my-tokens-list", "GET", PEOPLE, context=None, queries=2, grow=a_personal_token),
    Row("my-tokens-list", "POST", PEOPLE, 201, context=None),
    Row(
        "my-tokens-detail",
        "DELETE",
        frozenset({"acme.admin"}),
        204,
        None,
        a_personal_token,
        denied=(403, 404),
    ),
    Row("groups-list", "GET", VIEWERS, queries=3, grow=a_group),
    Row("groups-list", "POST", ADMINS, 201, body={"name": "Billing", "permissions": ["Invoice.*"]}),
    Row("groups-detail", "GET", VIEWERS, objects=a_group),
    Row("groups-detail", "PATCH", ADMINS, objects=a_group, body={"name": "Billing"}),
    Row("groups-detail", "DELETE", ADMINS, 204, objects=a_group),
    Row("identities-list", "GET", VIEWERS, queries=4, grow=an_identity),
    Row("identities-list", "POST", ADMINS, 201, body={"kind": "service", "name": "CI"}),
    Row("identities-list", "POST", SYSTEM, 201, body={"email": "new@example.test"}),
    Row("identities-detail", "GET", VIEWERS, objects=an_identity),
    Row("identities-detail", "PATCH", ADMINS, objects=an_identity, body={"groupUuids": []}),
    Row("identities-detail", "DELETE", ADMINS, 204, objects=an_identity),
    Row("tokens-list", "GET", ADMINS, objects=the_service, queries=5, grow=a_service_token),
    Row("tokens-list", "POST", ADMINS - {"agency.admin"}, 201, objects=the_service),
    Row("tokens-detail", "DELETE", ADMINS, 204, objects=a_service_token),
    Row("invitations-list", "GET", ADMINS, queries=3, grow=invite_someone),
    Row("invitations-list", "POST", ADMINS, 201, body={"email": "new@example.test"}),
    Row("invitations-detail", "GET", ADMINS, objects=an_invitation),
    Row("invitations-detail", "PATCH", INVITEE, objects=an_invitation),
    Row("invitations-detail", "DELETE", ADMINS, 204, objects=an_invitation),
    Row("invitations-decline", "POST", INVITEE, objects=an_invitation),
    Row("invitations-resend", "POST", ADMINS, objects=an_invitation),
    Row("invitations-revoke", "POST", ADMINS, objects=an_invitation),
    Row("tenantry-welcome", "GET", ANYONE, objects=a_welcome, **BY_LINK),
    Row("tenantry-invitation", "GET", ANYONE, objects=a_copied_link, **BY_LINK),
]

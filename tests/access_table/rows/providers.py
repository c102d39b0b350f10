from json import dumps
from uuid import uuid4

from identities.provisioning.models import Provider
from identities.provisioning.services import link_account, link_tenant
from tests.factories import OPERATOR, TenantFactory
from tests.identities.provisioning.providers import AUDIENCE, Idp, key_set

from ..table import ANYONE, PEOPLE, SYSTEM, Row


def a_provider(cast, org):
    idp = Idp()
    idp.link(cast.globex.tenant)
    return [idp.provider.pk]


def a_link(cast, org):
    return [*a_provider(cast, org), cast.globex.pk]


def another_provider(cast, org):
    Idp(uuid4().hex)


def another_tenant(cast, org):
    link = {"provider_uuid": Provider.objects.get().pk, "external_id": uuid4().hex}
    link_tenant(actor=OPERATOR, tenant=TenantFactory(), **link)


def system(route, method, status=200, **options):
    """A provider belongs to no tenant, so there is no other tenant's to name."""
    return Row(route, method, SYSTEM, status, None, foreign=None, reader="root", **options)


def page(name, method="GET", status=200, **options):
    return system(f"tenantry:{name}", method, status, page=True, **options)


def for_sign_in(cast, org):
    return [Idp(client_id="tenantry").provider.slug]


def an_account_link(cast, org):
    return [link_account(actor=org.admin.actor, provider=Idp().provider, subject="ann").pk]


def outside(route, allowed, status=200, method="GET", **options):
    return Row(route, method, frozenset(allowed), status, None, page=True, **options)


OWN_LINK = {"objects": an_account_link, "denied": (404,)}
FORM = {"name": "New", "slug": "new", "issuer": "new", "audience": "a", "jwks": dumps(key_set())}
NEW = {"slug": "new", "issuer": "https://new.test", "audience": AUDIENCE, "jwks": key_set()}
ONE = {"objects": a_provider}

ROWS = [
    system("identity-providers-list", "GET", queries=3, grow=another_provider),
    system("identity-providers-list", "POST", 201, body=NEW),
    system("identity-providers-detail", "GET", **ONE),
    system("identity-providers-detail", "PATCH", body={"isTrusted": True}, **ONE),
    system("identity-providers-detail", "DELETE", 204, **ONE),
    # Its keys are inline, which only a system administrator gets far enough to be told.
    system("identity-providers-refresh-keys", "POST", 409, **ONE),
    system("identity-provider-tenants-list", "GET", queries=4, grow=another_tenant, **ONE),
    system(
        "identity-provider-tenants-list",
        "POST",
        201,
        body=lambda cast, org: {"externalId": "acme", "tenantUuid": org.pk},
        **ONE,
    ),
    system("identity-provider-tenants-detail", "DELETE", 204, objects=a_link),
    # No credential stands in for the signature.
    Row(
        "provider-webhook",
        "POST",
        ANYONE,
        401,
        None,
        objects=lambda cast, org: [Idp().provider.slug],
        body={"event": "PING"},
        foreign=None,
    ),
    page("providers", queries=6, grow=another_provider),
    page("provider-new"),
    page("provider-new", "POST", 302, body=FORM),
    page("provider", **ONE),
    page("provider-edit", **ONE),
    page("provider-edit", "POST", 302, body=FORM, **ONE),
    page("provider-mapping", **ONE),
    page("provider-mapping", "POST", 302, **ONE),
    page("provider-keys", "POST", 409, **ONE),
    page("provider-delete", **ONE),
    page("provider-delete", "POST", 302, **ONE),
    page("provider-tenants", queries=7, grow=another_tenant, **ONE),
    page("provider-link", **ONE),
    page("provider-link", "POST", 302, body={"external_id": "acme", "tenant": "acme"}, **ONE),
    page("provider-unlink", objects=a_link),
    page("provider-unlink", "POST", 302, objects=a_link),
    outside("tenantry-sso", ANYONE, objects=for_sign_in, foreign=None),
    outside("tenantry-sso-callback", ANYONE, 400, objects=for_sign_in, foreign=None),
    # It first asks for the password again.
    outside("tenantry:account-link", PEOPLE, 302, objects=for_sign_in, foreign=None),
    outside("tenantry:account-unlink", {"acme.admin"}, **OWN_LINK),
    outside("tenantry:account-unlink", {"acme.admin"}, 302, "POST", **OWN_LINK),
]

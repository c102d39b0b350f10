from uuid import uuid4

from identities.provisioning.models import Provider
from identities.provisioning.services import link_tenant
from tests.factories import OPERATOR, TenantFactory
from tests.provisioning.providers import AUDIENCE, Idp, key_set

from ..table import ANYONE, SYSTEM, Row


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


NEW = {"slug": "new", "issuer": "https://new.test", "audience": AUDIENCE, "jwks": key_set()}
ONE = {"objects": a_provider}

ROWS = [
    system("identity-providers-list", "GET", queries=4, grow=another_provider),
    system("identity-providers-list", "POST", 201, body=NEW),
    system("identity-providers-detail", "GET", **ONE),
    system("identity-providers-detail", "PATCH", body={"isTrusted": True}, **ONE),
    system("identity-providers-detail", "DELETE", 204, **ONE),
    # Its keys are inline, which only a system administrator gets far enough to be told.
    system("identity-providers-refresh-keys", "POST", 409, **ONE),
    system("identity-provider-tenants-list", "GET", queries=5, grow=another_tenant, **ONE),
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
]

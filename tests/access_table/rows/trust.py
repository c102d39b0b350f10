from tests.factories import OPERATOR, TenantFactory
from trust.services import grant_trust

from ..table import ADMINS, ADMINS_WITHOUT_DELEGATES, PEOPLE, SYSTEM, Row
from .people_pages import form, page


def the_agency(cast, org):
    return [cast.agency.pk]


def trust_another(cast, org):
    grant_trust(actor=OPERATOR, tenant=org.tenant, trusted=TenantFactory())


def be_trusted(cast, org):
    grant_trust(actor=OPERATOR, tenant=TenantFactory(), trusted=org.tenant)


OWN_ADMINS = SYSTEM | {"acme.admin"}
# The delegate is among them as the other side.
EITHER_SIDE = ADMINS & PEOPLE


def a_trusted(cast, org):
    if org is cast.decoy:
        grant_trust(actor=OPERATOR, tenant=org.tenant, trusted=cast.globex.tenant)
    return [cast.globex.pk if org is cast.decoy else cast.agency.pk]


def a_client(cast, org):
    return [grant_trust(actor=OPERATOR, tenant=cast.globex.tenant, trusted=org.tenant).tenant_id]


TERMS = {"extent": "reading"}
OWN_SIDE = ADMINS_WITHOUT_DELEGATES & PEOPLE

ROWS = [
    page("trust", ADMINS, queries=6, grow=trust_another),
    page("trust-received", ADMINS, queries=7, grow=be_trusted),
    *form("trust-grant", OWN_ADMINS, {"trusted": "Globex", **TERMS}),
    *form("trust-edit", OWN_ADMINS, TERMS, objects=a_trusted),
    *form("trust-end", OWN_SIDE, objects=a_trusted),
    *form("trust-give-up", OWN_SIDE, objects=a_client),
    Row("trust-detail", "PUT", OWN_ADMINS, 204, objects=the_agency, foreign=None),
    Row("trust-detail", "DELETE", EITHER_SIDE, 204, objects=the_agency, foreign=None),
    Row("managed-by-list", "GET", ADMINS & PEOPLE, queries=3, grow=trust_another),
    Row("manages-list", "GET", ADMINS & PEOPLE, queries=3, grow=be_trusted),
]

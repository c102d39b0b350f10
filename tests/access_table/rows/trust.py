from tests.factories import OPERATOR, TenantFactory
from trust.services import grant_trust

from ..table import ADMINS, PEOPLE, SYSTEM, Row


def the_agency(cast, org):
    return [cast.agency.pk]


def trust_another(cast, org):
    grant_trust(actor=OPERATOR, tenant=org.tenant, trusted=TenantFactory())


def be_trusted(cast, org):
    grant_trust(actor=OPERATOR, tenant=TenantFactory(), trusted=org.tenant)


OWN_ADMINS = SYSTEM | {"acme.admin"}
# The delegate is among them as the other side.
EITHER_SIDE = ADMINS & PEOPLE

ROWS = [
    Row("trust-detail", "PUT", OWN_ADMINS, 204, objects=the_agency, foreign=None),
    Row("trust-detail", "DELETE", EITHER_SIDE, 204, objects=the_agency, foreign=None),
    Row("managed-by-list", "GET", ADMINS & PEOPLE, queries=4, grow=trust_another),
    Row("manages-list", "GET", ADMINS & PEOPLE, queries=4, grow=be_trusted),
]

from tenants.branding.services import update_branding
from tests.factories import OPERATOR
from tests.tenants.branding.pictures import png

from ..table import ADMINS, ANYONE, PAST_THE_BARRIER, PEOPLE, VIEWERS, Row


def a_logo(cast, org):
    return [update_branding(actor=OPERATOR, tenant=org.tenant, logo=png()).logo_key]


COLOUR = {"colour": "#0b7285"}
ROWS = [
    Row("branding", "GET", VIEWERS | PAST_THE_BARRIER),
    Row("branding", "PATCH", ADMINS, body=COLOUR),
    Row("branding-logo", "GET", ANYONE, objects=a_logo),
    Row("tenantry:branding", "GET", ADMINS, page=True),
    Row("tenantry:branding", "POST", ADMINS, 302, page=True, body=COLOUR),
    # Empty for an outsider, which tests/tenants/branding shows.
    Row("tenantry:stylesheet", "GET", PEOPLE, page=True),
]

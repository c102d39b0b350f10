import pytest

from tenants.domains.services import add_domain
from tenants.links import tenant_path
from tenants.webhooks.services import create_webhook
from tests.factories import OPERATOR
from tests.tenants.webhooks.receivers import receiving
from tests.tenants.webhooks.steps import CHANGE


@pytest.mark.parametrize("kind", ["domain", "webhook"])
def test_a_list_of_settings_includes_sub_tenants_up_to_a_barrier(cast, settings, kind):
    def make(org):
        caller = {"actor": OPERATOR, "tenant": org.pk}
        if kind == "domain":
            return add_domain(**caller, name="portal.example.test")
        return create_webhook(**caller, url=receiver.url, event_types=[CHANGE])

    with receiving(settings) as receiver:
        below, barred, foreign = map(make, (cast.labs, cast.initech, cast.decoy))
    client, path = (
        cast.reseller.admin.signed_in(),
        tenant_path(cast.reseller.pk, f"tenantry:{kind}s"),
    )
    page = client.get(path, {"mode": "subtree"}).text
    assert tenant_path(cast.labs.pk, f"tenantry:{kind}", below.pk) in page
    assert str(barred.pk) not in page
    assert str(foreign.pk) not in page
    assert str(below.pk) not in client.get(path).text

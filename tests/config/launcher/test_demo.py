from config.launcher.demo import ensure_demo
from identities.models import Account
from identities.services import issue_personal_token
from tenants.models import Tenant
from tests.clients import Api
from tests.factories import OPERATOR, url
from tests.tenants.aggregates.records import path_of


def test_the_demo_has_an_offer_that_came_back_a_workspace_and_a_delegate(db):
    def api(email):
        account = Account.objects.get(email=email)
        return Api(issue_personal_token(actor=OPERATOR, account=account).token)

    ensure_demo()
    records, admin = url(Tenant.objects.get(name="Acme"), "/aggregates"), api("admin@acme.example")
    back, original = admin.items(f"{records}?domain=Offer")
    assert (back["data"]["price"], original["data"]["price"]) == ("51500.00", "54000.00")
    sources = admin.read(path_of(back, "/lineage"))["sources"]
    assert [hop["tenantName"] for hop in sources] == ["Acme-Globex Venture", "Acme"]
    assert [item["domain"] for item in api("contractor@acme.example").items(records)] == ["Report"]
    assert api("admin@fabrikam.example").items(records) == admin.items(records)

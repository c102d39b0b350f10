from tenants.admin.base.switcher import destinations
from tests.factories import OPERATOR, TenantFactory
from trust.services import grant_trust


def groups(caller, search="", limit=8):
    found = destinations(caller.actor, search, limit=limit)
    return {str(g.label): [i.tenant.name for i in g.items] + ["…"] * g.has_more for g in found}


def test_tenants_are_grouped_by_the_way_in(cast):
    assert groups(cast.acme.admin) == {
        "Your tenants": ["Acme"],
        "Sub-tenants": ["Acme Labs"],
        "Bridges": ["Joint Venture"],
    }
    assert groups(cast.agency.admin) == {"Your tenants": ["Agency"], "Managed tenants": ["Acme"]}
    assert groups(cast.agency.member) == {"Your tenants": ["Agency"]}
    assert groups(cast.acme.admin, "decoy") == groups(cast.acme.admin, "%") == {}


def test_a_search_finds_a_managed_tenant_beyond_the_first_few(cast):
    for name in ("Beta", "Gamma", "Zeta"):
        grant_trust(actor=OPERATOR, tenant=TenantFactory(name=name), trusted=cast.agency.tenant)
    assert groups(cast.agency.admin, limit=1)["Managed tenants"] == ["Acme", "…"]
    assert groups(cast.agency.admin, " ZET", limit=1) == {"Managed tenants": ["Zeta"]}

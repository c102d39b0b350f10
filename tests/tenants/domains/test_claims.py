from datetime import timedelta

import pytest
from django.db.models import F

from tenants.branding.services import update_branding
from tenants.domains import services
from tenants.domains.hosts import find_host
from tenants.domains.models import Domain
from tenants.domains.tasks import recheck_all
from tenants.errors import Unavailable
from tenants.isolation import tenant_scope
from tenants.services.lifecycle import delete_tenant
from tenants.services.profile import update_tenant
from tenants.services.purge import purge_tenants
from tests.effects import events, nothing_changes, race, run_jobs
from tests.factories import OPERATOR, PersonFactory
from tests.tenants.branding.pictures import png

from . import zone
from .conftest import claim, own

NAME = "portal.acme.test"


def served(name=NAME):
    return host.tenant_uuid if (host := find_host(name)) else None


def verify(org, domain):
    return org.admin.api.send("POST", org.url(f"/domains/{domain.pk}/verify"))


def test_a_custom_domain_is_served_from_its_verification_until_its_removal(cast):
    api, domains = cast.acme.admin.api, cast.acme.url("/domains")
    added = api.create(domains, {"name": NAME})
    one, record = f"{domains}/{added['domainUuid']}", added["record"]
    assert (added["kind"], added["status"], served()) == ("custom", "pending", None)
    zone.records[record["name"]] = ["v=spf1 -all", record["value"] + "0"]
    assert api.refused(409, "POST", f"{one}/verify") == "domain-not-verified"
    zone.records[record["name"]].append(f'"{record["value"]}" ')
    for _ in range(2):
        assert api.expect(200, "POST", f"{one}/verify")["status"] == "verified"
    assert served() == cast.acme.pk
    api.expect(204, "DELETE", one)
    assert served() is None
    logged = [event.type for event in events(cast.acme.pk) if "Domain" in event.type]
    assert logged == ["DomainAddedEvent", "DomainVerifiedEvent", "DomainRemovedEvent"]


def test_a_subdomain_goes_to_the_first_tenant_that_asks(cast):
    added = cast.acme.admin.api.create(cast.acme.url("/domains"), {"name": "Acme"})
    assert (added["name"], added["status"], added["record"]) == ("acme.saas.test", "verified", None)
    for org in (cast.acme, cast.globex):
        with nothing_changes():
            body = {"name": "ACME.saas.test"}
            assert org.admin.api.refused(409, "POST", org.url("/domains"), body) == "name-taken"
    assert served("acme.saas.test") == cast.acme.pk


def test_a_name_is_stored_as_a_browser_sends_it(cast):
    for typed, stored in {
        " HTTPS://Portal.Acme.Test/ ": "portal.acme.test",
        "dot.acme.test.": "dot.acme.test",
        "Straße.test": "xn--strae-oqa.test",
        "notsaas.test": "notsaas.test",
    }.items():
        domain = claim(cast.acme, typed)
        assert (domain.name, domain.kind) == (stored, "custom")


def test_what_cannot_be_a_tenants_host_is_refused_with_the_reason(cast, settings):
    def reason(name):
        return cast.acme.admin.api.expect(400, "POST", cast.acme.url("/domains"), {"name": name})

    refusals = {
        "IP address": ["192.0.2.1", "192.0x2", "1.2.3.4."],
        "not a host name": ["[::1]", "a.test:8000", "a.test/x", "*.a.test", "a b.test", "a..test"],
        "is reserved": ["www", "app", "shop.saas.test", "saas.test", "APP.saas.test."],
        "one word": ["a.b.saas.test"],
        "at most 243": [".".join(["a" * 61] * 4)],
        "one line": ["a\nb.test"],
    }
    with nothing_changes():
        for complaint, names in refusals.items():
            for name in names:
                assert complaint in reason(name)["errors"]["name"][0], name
        settings.TENANTRY_SUBDOMAIN_BASE = ""
        assert "whole domain" in reason("acme")["detail"]


def test_a_claim_blocks_nobody_and_a_domain_moves_only_when_its_dns_says_so(cast):
    squatted = claim(cast.globex, NAME)
    mine = own(cast.acme, NAME)
    assert verify(cast.globex, squatted).json()["code"] == "domain-not-verified"
    zone.publish(squatted)
    assert verify(cast.globex, squatted).json()["code"] == "domain-in-use"
    assert served() == cast.acme.pk
    zone.records[mine.record_name].remove(mine.record_value)
    assert verify(cast.globex, squatted).status_code == 200
    assert served() == cast.globex.pk
    assert cast.acme.admin.api.items(cast.acme.url("/domains"))[0]["status"] == "pending"
    (notice,) = events(cast.acme.pk, "DomainLapsedEvent")
    assert (notice.actor["name"], notice.subject_tenant_uuid == cast.globex.pk) == (
        "The DNS check",
        False,
    )


def test_a_domain_lapses_after_a_week_without_its_record(cast):
    def check(days_later=0):
        with tenant_scope(cast.acme.pk):
            Domain.objects.update(missing_since=F("missing_since") - timedelta(days=days_later))
        recheck_all(timestamp=0)
        run_jobs()
        (listed,) = cast.acme.admin.api.items(cast.acme.url("/domains"))
        return served() is not None, listed["recordMissingSince"] is not None

    domain = own(cast.acme, NAME)
    assert check() == (True, False)
    zone.records.clear()
    assert check() == check(days_later=6) == (True, True)
    zone.publish(domain)
    assert check(days_later=6) == (True, False)
    zone.records.clear()
    assert check() == (True, True)
    zone.records[domain.record_name] = Unavailable("No answer.")
    assert check(days_later=8) == (True, True)
    zone.records.clear()
    assert check() == (False, False)
    assert len(events(cast.acme.pk, "DomainLapsedEvent")) == 1


def test_a_custom_domain_takes_every_permission_and_a_subdomain_only_its_own(cast):
    clerk = PersonFactory(tenant=cast.acme.tenant, permissions=["Domain.*"])
    domains = cast.acme.url("/domains")
    for number, caller in enumerate((clerk, cast.agency.admin)):
        assert caller.api.create(domains, {"name": f"acme{number}"})["status"] == "verified"
        assert caller.api.refused(403, "POST", domains, {"name": NAME}) == "exceeds-own-permissions"


def test_an_ancestors_custom_domain_ends_when_a_barrier_is_raised(cast):
    own(cast.acme, NAME)
    own(cast.acme, "acme.reseller.test", cast.reseller.admin.actor)
    claim(cast.acme, "acme", cast.reseller.admin.actor)
    assert served("acme.reseller.test") == cast.acme.pk
    update_tenant(actor=cast.acme.admin.actor, tenant=cast.acme.pk, self_managed=True)
    left = cast.acme.admin.api.items(cast.acme.url("/domains"))
    assert [domain["name"] for domain in left] == ["acme.saas.test", NAME]
    assert served("acme.reseller.test") is None


def test_a_deleted_tenant_keeps_its_names_until_it_is_purged(cast, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    own(cast.labs, NAME, cast.acme.admin.actor)
    claim(cast.labs, "labs")
    update_branding(actor=OPERATOR, tenant=cast.labs.pk, logo=png())
    deleted = delete_tenant(actor=OPERATOR, tenant=cast.labs.pk, confirm="Acme Labs")
    taking = ("POST", cast.globex.url("/domains"), {"name": "labs"})
    cast.globex.admin.api.expect(409, *taking)
    assert len(purge_tenants(actor=OPERATOR, tenants=[deleted]).purged) == 1
    cast.globex.admin.api.expect(201, *taking)
    assert served() is None


def test_domains_and_checks_are_limited(cast, settings, monkeypatch):
    monkeypatch.setattr(services, "MAX_DOMAINS", 1)
    settings.TENANTRY_RATES = {"domain-check": (2, 60)}
    domain = claim(cast.acme, NAME)
    refused = cast.acme.admin.api.refused(409, "POST", cast.acme.url("/domains"), {"name": "more"})
    assert refused == "too-many-domains"
    assert [verify(cast.acme, domain).status_code for _ in range(3)] == [409, 409, 429]


@pytest.mark.django_db(transaction=True)
def test_of_two_tenants_that_ask_for_a_subdomain_at_once_one_gets_it(cast):
    def ask(org):
        return lambda: org.admin.api.send("POST", org.url("/domains"), {"name": "best"}).status_code

    assert sorted(race(ask(cast.acme), ask(cast.globex))) == [201, 409]

"""The real resolver, against a DNS server that the test runs on loopback."""

import socketserver
import threading

import dns.message
import dns.rcode
import dns.rrset
import pytest
from django.core.exceptions import ImproperlyConfigured

from tenants.domains import lookups
from tenants.errors import Unavailable

ZONE = {
    "two.test.": [("two.test.", "TXT", '"one" "half"', '"other"')],
    "alias.test.": [("alias.test.", "CNAME", "target.test."), ("target.test.", "TXT", '"there"')],
    "empty.test.": [],
}


class Answerer(socketserver.BaseRequestHandler):
    def handle(self):
        data, socket = self.request
        query = dns.message.from_wire(data)
        answer, name = dns.message.make_response(query), str(query.question[0].name)
        if name == "silent.test.":
            return
        if name not in ZONE:
            answer.set_rcode(dns.rcode.SERVFAIL if name == "broken.test." else dns.rcode.NXDOMAIN)
        for owner, kind, *values in ZONE.get(name, ()):
            answer.answer.append(dns.rrset.from_text(owner, 60, "IN", kind, *values))
        socket.sendto(answer.to_wire(), self.client_address)


@pytest.fixture(autouse=True)
def _server(settings):
    with socketserver.UDPServer(("127.0.0.1", 0), Answerer) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        settings.TENANTRY_DNS_SERVERS = [f"127.0.0.1@{server.server_address[1]}"]
        del settings.TENANTRY_TXT_LOOKUP
        yield
        server.shutdown()


def test_txt_records_are_read_whole_and_through_an_alias():
    assert lookups.published_values("two.test") == {"onehalf", "other"}
    assert lookups.published_values("alias.test") == {"there"}
    assert lookups.published_values("empty.test") == lookups.published_values("no.test") == set()


@pytest.mark.parametrize("name", ["broken.test", "silent.test"])
def test_a_failure_is_not_taken_for_a_missing_record(name, monkeypatch):
    monkeypatch.setattr(lookups, "LOOKUP_SECONDS", 0.1)
    with pytest.raises(Unavailable, match=name):
        lookups.published_values(name)


def test_a_server_that_is_no_address_is_refused(settings):
    settings.TENANTRY_DNS_SERVERS = ["dns.test:53"]
    with pytest.raises(ImproperlyConfigured, match="TENANTRY_DNS_SERVERS"):
        lookups.published_values("two.test")

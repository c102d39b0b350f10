"""The guard and the transport. The stand-in resolver knows no address but the test's listener."""

import ssl
import time
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from tenants.errors import Invalid
from tenants.webhooks.checks import check_allowed_networks
from tenants.webhooks.delivery import transport
from tenants.webhooks.delivery.destinations import clean_url, destination_of, is_allowed
from tests.effects import run_jobs

from .receivers import HOST, LOOPBACK
from .steps import CHANGE, deliveries, happen, work


def post(url):
    return transport.post(url, b"{}", {})


def redirect(status, url):
    return lambda handler: handler.answer(status, Location=url)


def test_only_public_addresses_are_allowed(settings):
    """A judgement of numbers alone: `is_allowed` opens no socket."""
    settings.TENANTRY_WEBHOOK_ALLOWED_NETWORKS = []
    inside = ["127.0.0.1", "127.9.9.9", "10.0.0.1", "172.16.0.1", "192.168.0.1", "169.254.0.1"]
    inside += ["0.0.0.0", "100.64.0.1", "198.18.0.1", "224.0.0.1", "240.0.0.1", "255.255.255.255"]
    inside += ["::", "::1", "fe80::1", "fe80::1%lo", "fd00::1", "fec0::1", "ff0e::1", "2001::1"]
    inside += ["::ffff:127.0.0.1", "::127.0.0.1", "64:ff9b::10.0.0.1", "2002:7f00:1::"]
    public = ["172.32.0.1", "::ffff:172.32.0.1", "64:ff9b::172.32.0.1", "2600::1"]
    assert list(filter(is_allowed, inside + public)) == public
    settings.TENANTRY_WEBHOOK_ALLOWED_NETWORKS = ["10.0.0.0/8", "::1"]
    assert list(filter(is_allowed, inside)) == ["10.0.0.1", "::1", "64:ff9b::10.0.0.1"]


def test_a_name_is_judged_by_its_address_at_each_attempt(cast, subscribe, receiver, settings):
    settings.TENANTRY_WEBHOOK_ALLOWED_NETWORKS = []
    webhook = subscribe()
    happen(cast.acme), run_jobs()
    (attempt,) = deliveries(webhook)[0].attempts
    assert attempt["error"] == f"{HOST} is not a public address, so nothing is sent there."
    assert receiver.connections == 0
    settings.TENANTRY_WEBHOOK_ALLOWED_NETWORKS = ["127.0.0.0/8"]
    work(minutes=1)
    assert receiver.types == [CHANGE]
    # Once an attempt, so a name cannot answer the check and the connection differently.
    assert receiver.lookups == [HOST, HOST]


def test_a_private_address_is_refused_when_typed_and_when_used(receiver, settings):
    url = receiver.url.replace(HOST, LOOPBACK)
    assert post(clean_url(url)).succeeded
    settings.TENANTRY_WEBHOOK_ALLOWED_NETWORKS = []
    with pytest.raises(Invalid, match="not a public address"):
        clean_url(url)
    assert "not a public address" in post(url).error
    assert receiver.connections == 1


@pytest.mark.parametrize(
    "url",
    [
        *("", HOST, f"ftp://{HOST}", "https://", f"https://{HOST}:0", f"https://{HOST}:99999"),
        *(f"https://a:b@{HOST}", f"https://{HOST}/a b", f"https://{HOST}/\r\nX: y", "https://["),
        *(f"https://{HOST}\\@a.test", "https://a..test", "https://a<b.test", "https://" + "a" * 64),
    ],
)
def test_a_malformed_url_is_refused(url):
    with pytest.raises(Invalid) as refusal:
        clean_url(url)
    assert refusal.value.field == "url"


def test_a_url_is_sent_in_ascii(receiver):
    assert destination_of("HTTPS://Bücher.test") == (True, "xn--bcher-kva.test", 443, "/")
    assert post(f"{receiver.url}/ü%20x?a=b&c=d#part").succeeded
    (request,) = receiver.requests
    assert request.path == "/events/%C3%BC%20x?a=b&c=d"
    assert request.headers["Host"] == f"{HOST}:{receiver.server_port}"


def test_redirects_are_followed_only_by_setting_and_each_is_guarded(receiver, settings):
    def close_the_network(handler):
        settings.TENANTRY_WEBHOOK_ALLOWED_NETWORKS = []
        handler.answer(307, Location="/moved")

    receiver.answers = [redirect(307, "/moved")]
    assert "not followed" in post(receiver.url).error
    assert receiver.connections == 1
    settings.TENANTRY_WEBHOOK_MAX_REDIRECTS = 1
    receiver.answers = [redirect(308, "/moved")]
    assert post(receiver.url).succeeded
    assert (receiver.requests[-1].path, receiver.requests[-1].body) == ("/moved", b"{}")
    receiver.answers = [redirect(307, "/1"), redirect(307, "/2"), redirect(302, "/3")]
    assert (post(receiver.url).status, post(receiver.url).status) == (307, 302)
    receiver.answers, receiver.connections = [close_the_network], 0
    assert "not a public address" in post(receiver.url).error
    assert receiver.connections == 1


def test_an_answer_that_drips_is_cut_off(receiver, settings):
    def drip(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
        for _ in range(500):
            handler.wfile.write(b".")
            time.sleep(0.02)
        ended.append(True)

    settings.TENANTRY_WEBHOOK_TIMEOUT_SECONDS = 0.2
    receiver.answers, ended = [drip], []
    assert post(receiver.url) == transport.Outcome(error="No answer came within 0.2 seconds.")
    assert not ended


def test_odd_answers_become_plain_outcomes(receiver):
    receiver.answers = [
        lambda handler: handler.answer(500, b"\0\xff" + b"x" * 100_000, Retry_After="soon"),
        lambda handler: handler.wfile.write(b"hello\r\n"),
        lambda handler: None,
    ]
    assert post(receiver.url) == transport.Outcome(500, response="\ufffd" * 2 + "x" * 998)
    assert post(receiver.url).error == "The answer was not valid HTTP."
    assert post(receiver.url).error.startswith("The connection failed")
    assert post(receiver.url.replace(HOST, "unknown.test")).error.endswith("not be resolved.")


def test_the_certificate_must_be_trusted_and_name_the_host(receiver, tmp_path, monkeypatch):
    key, name = Ed25519PrivateKey.generate(), x509.Name.from_rfc4514_string("CN=Receiver")
    now, day = datetime.now(UTC), timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(HOST)]), critical=False)
        .sign(key, None)
    )
    (path := tmp_path / "receiver.pem").write_bytes(
        certificate.public_bytes(pem.Encoding.PEM)
        + key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
    )
    context, accept = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), receiver.socket.accept
    context.load_cert_chain(path)
    receiver.get_request = lambda: (context.wrap_socket(accept()[0], server_side=True), LOOPBACK)
    url = receiver.url.replace("http:", "https:")
    monkeypatch.setattr(transport, "_tls", transport._tls.__wrapped__)
    assert "certificate was not accepted" in post(url).error
    monkeypatch.setenv("SSL_CERT_FILE", str(path))
    assert "mismatch" in post(url.replace(HOST, f"other.{HOST}")).error
    assert receiver.requests == []
    assert post(url).succeeded


def test_a_bad_setting_is_found_by_a_system_check(settings):
    assert check_allowed_networks() == []
    settings.TENANTRY_WEBHOOK_ALLOWED_NETWORKS = ["intranet"]
    assert [error.id for error in check_allowed_networks()] == ["tenantry_webhooks.E001"]

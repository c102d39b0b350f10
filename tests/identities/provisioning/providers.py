"""An identity provider that the tests play: it signs tokens and webhooks, and serves its keys."""

import hashlib
import hmac
import json
import threading
import time
from contextlib import contextmanager, suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import jwt
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from django.test import Client

from identities.models import Identity
from identities.provisioning.models import ExternalTenant
from identities.provisioning.services import link_tenant, register_provider, update_provider
from tenants.isolation import tenant_scope
from tests.clients import Api
from tests.factories import OPERATOR

AUDIENCE = "tenantry-api"
SECRET = "a secret that only the two of us know"
ME = "/api/accounts/me"
# Tests date their statements in seconds after this moment, an hour ago.
START = int(time.time()) - 3600


@cache
def private_key(algorithm, name):
    if algorithm == "EdDSA":
        return ed25519.Ed25519PrivateKey.generate()
    if algorithm == "ES256":
        return ec.generate_private_key(ec.SECP256R1())
    return rsa.generate_private_key(65537, 1024 if name == "short" else 2048)


def jwk(algorithm="ES256", name="one", *, private=False):
    key = private_key(algorithm, name)
    convert = jwt.get_algorithm_by_name(algorithm).to_jwk
    return {**convert(key if private else key.public_key(), as_dict=True), "kid": name}


def key_set(*names):
    return {"keys": [jwk(name=name) for name in names or ["one"]]}


class Idp:
    """Takes the arguments of `register_provider`."""

    def __init__(self, slug="idp", **configuration):
        keys = {} if "jwks_url" in configuration else {"jwks": key_set()}
        defaults = {"issuer": f"https://{slug}.test", "audience": AUDIENCE, **keys}
        self.provider = register_provider(
            actor=OPERATOR, slug=slug, **{"webhook_secret": SECRET, **defaults, **configuration}
        )

    def change(self, **configuration):
        self.provider = update_provider(actor=OPERATOR, uuid=self.provider.pk, **configuration)

    def link(self, tenant, external_id="org"):
        return link_tenant(
            actor=OPERATOR, provider_uuid=self.provider.pk, external_id=external_id, tenant=tenant
        )

    def token(self, *, at=0, algorithm="ES256", key="one", headers=None, **claims):
        """A claim given as None is left out."""
        claims = {
            "iss": self.provider.issuer,
            "aud": AUDIENCE,
            "exp": START + 86400,
            "iat": START + at,
            "sub": "ann",
            "tid": "org",
            "email": "ann@org.test",
            **claims,
        }
        present = {name: value for name, value in claims.items() if value is not None}
        headers = {"kid": key} if headers is None else headers
        return jwt.encode(present, private_key(algorithm, key), algorithm, headers)

    def api(self, **claims):
        return Api(self.token(**claims))

    def post(self, payload, headers=None):
        body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        headers = {"x-webhook-signature": signature(body)} if headers is None else headers
        path = f"/webhooks/{self.provider.slug}"
        return Client().post(path, body, "application/json", headers=headers)

    def tell(self, *events):
        response = self.post({"events": list(events)})
        assert (response.status_code, response.json()) == (200, {"received": True})

    def tenant(self, external_id="org"):
        place = ExternalTenant.objects.filter(provider=self.provider, external_id=external_id)
        return place.get().tenant if place else None

    def people(self, external_id="org"):
        """Each identity's groups, by its address or its name."""
        with tenant_scope(self.tenant(external_id)):
            everyone = Identity.objects.with_groups()
            return {each.email or each.name: [g.name for g in each.groups] for each in everyone}


def signature(body, secret=SECRET):
    return hmac.new(secret.encode(), body, hashlib.sha256).hexdigest()


def tenant_event(at=0, kind="UPDATED", **data):
    return {"type": f"TENANT_{kind}", "timestamp": START + at, "data": {"id": "org", **data}}


def user_event(at=0, kind="UPDATED", **data):
    data = {"id": "ann", "email": "ann@org.test", "tenantId": "org", **data}
    return {"type": f"TENANT_USER_{kind}", "timestamp": START + at, "data": data}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.hits += 1
        body = server.body if isinstance(server.body, bytes) else json.dumps(server.body).encode()
        self.send_response(server.status)
        self.send_header("Location", server.url)
        self.end_headers()
        with suppress(OSError):
            while server.dripping and not server.done.wait(0.02):
                self.wfile.write(b" ")
            self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@contextmanager
def document_server():
    """Answers `body` with `status` on loopback, and counts its `hits`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.body, server.status, server.hits = key_set(), 200, 0
        server.dripping, server.done = False, threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server
        finally:
            server.done.set()
            server.shutdown()

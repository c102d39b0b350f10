"""A real OpenID provider on loopback, and a browser's way through it."""

from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
import requests
from oidc_provider_mock import run_server_in_thread

from .providers import Idp

# The server's own use of its OAuth library.
QUIET = pytest.mark.filterwarnings("ignore:get_jwt_config:DeprecationWarning")
CLAIMS = {"tid": "org", "tenant_name": "Initrode", "email": "ann@org.test", "role": "OWNER"}


class OpenIdServer:
    def __init__(self, port):
        self.url = f"http://localhost:{port}"
        self.http = requests.Session()
        self.http.trust_env = False

    def register(self, slug="idp", **configuration):
        defaults = {"name": "Example ID", "client_id": "tenantry", "client_secret": "hush"}
        return Idp(slug, issuer=self.url, jwks_url=f"{self.url}/jwks", **defaults | configuration)

    def define(self, subject="ann", **claims):
        self.http.put(f"{self.url}/users/{subject}", json=CLAIMS | claims).raise_for_status()

    def answer(self, sent, subject="ann", form=None, **claims):
        """Sign in where the response `sent` leads. Gives the path that the browser returns to."""
        assert sent["Location"].startswith(f"{self.url}/")
        self.define(subject, **claims)
        back = self.http.post(sent["Location"], form or {"sub": subject}, allow_redirects=False)
        return "{0.path}?{0.query}".format(urlsplit(back.headers["Location"]))

    def sign_in(self, client, query="", **claims):
        return client.get(self.answer(client.post(f"/sso/idp/{query}"), **claims))


@contextmanager
def openid_server():
    with run_server_in_thread(require_nonce=True) as running:
        server = OpenIdServer(running.server_port)
        with server.http:
            yield server

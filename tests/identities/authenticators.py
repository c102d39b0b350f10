"""An authenticator app, as RFC 6238 describes one."""

import base64
import time

from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP

from tests.factories import PASSWORD

ACTIVATE = "/accounts/2fa/totp/activate/"


def code_for(secret, periods_ahead=0):
    totp = TOTP(base64.b32decode(secret), 6, SHA1(), 30)
    return totp.generate(time.time() + 30 * periods_ahead).decode()


def enrol(client):
    """Set up the second factor through the pages, and give its secret."""
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    secret = client.get(ACTIVATE).context["form"].secret
    assert client.post(ACTIVATE, {"code": code_for(secret)}).status_code == 302
    return secret

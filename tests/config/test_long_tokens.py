"""A provider's token of the stated size, through the real web server."""

import json
import time

import jwt
import pytest
import requests

from ..identities.provisioning.providers import key_set, private_key

REGISTER = """
from identities.provisioning.services import register_provider
from tenants.access import Actor
register_provider(
    actor=Actor.operator("test"), slug="idp", issuer="https://idp.test", audience="api", jwks={keys}
)
"""


def token_of(size):
    """Exactly that long, or one less: Base64 skips every fourth length."""
    claims = {"iss": "https://idp.test", "aud": "api", "exp": time.time() // 1 + 600}
    claims |= {"iat": claims["exp"] - 600, "sub": "ann", "tid": "org", "email": "ann@org.test"}

    def signed(padding):
        key = private_key("ES256", "one")
        return jwt.encode({**claims, "groups_": "g" * padding}, key, "ES256", {"kid": "one"})

    guess = (size - len(signed(0))) * 3 // 4
    return max((t for n in range(-2, 3) if len(t := signed(guess + n)) <= size), key=len)


@pytest.mark.servers
def test_a_token_of_up_to_16_kib_is_read_and_a_longer_one_explained(migrated):
    code = REGISTER.format(keys=json.dumps(key_set()))
    assert migrated.manage("shell", "--verbosity=0", "--command", code)[0] == 0
    url = f"{migrated.up().url}/api/accounts/me"

    with requests.Session() as client:
        client.trust_env = False
        usual, longest, too_long = (
            client.get(url, headers={"Authorization": f"Bearer {token_of(size)}"})
            for size in (9_400, 16_384, 16_386)
        )

    assert (usual.status_code, longest.status_code, too_long.status_code) == (200, 200, 401)
    assert longest.json()["email"] == "ann@org.test"
    assert too_long.json()["detail"] == "The token is longer than 16384 bytes."

"""Tells access tokens from ID tokens, and machines' from people's, by each provider's marks."""

from typing import Any

from django.utils.translation import gettext as _

from tenants.errors import Invalid

Claims = dict[str, Any]

_CLIENT = ("client_id", "azp", "cid", "appid", "clientId")
_SESSION = ("sid", "session_state", "auth_time")
_LOGIN = ("email", "upn", "unique_name", "username", "user_name")
_PERSON = (*_LOGIN, "uid", "user_id", "given_name", "family_name")
# From the header's `typ`, Keycloak's `typ` and Cognito's `token_use`.
_ACCESS_TYPES = {"at+jwt", "bearer", "access"}
_OTHER_TYPES = {"id", "id_token+jwt", "refresh", "offline", "logout", "logout+jwt", "secevent+jwt"}


def _has(claims: Claims, *names: str) -> bool:
    return any(claims.get(name) not in (None, "") for name in names)


def client_of(claims: Claims) -> object:
    return next((claims[name] for name in _CLIENT if claims.get(name)), None)


def is_machine(claims: Claims, *, subject: object, email: object) -> bool:
    """Whether a client got the token for itself. The keywords are what the mapping found."""
    client, sub = client_of(claims), claims.get("sub")
    grant = str(claims.get("gty") or claims.get("grant_type")).replace("-", "_")
    if grant == "client_credentials" or claims.get("idtyp") == "app" or _has(claims, "clientHost"):
        return True
    if _has(claims, "cid") and _has(claims, "uid"):
        return False  # Okta's `sub` is a login, which its owner may have chosen
    username = claims.get("preferred_username")
    named_for_client = username == f"service-account-{client}".lower()
    personal = _has(claims, *_SESSION) or (
        not named_for_client and bool(email or username or _has(claims, *_PERSON))
    )
    if sub in (None, "") and subject is None:
        # The client stands in for the subject, so all its users would be one service.
        return client is not None and not personal
    if named_for_client or str(sub).endswith("@clients"):
        return True
    if client is None:
        return False
    entra_app = sub and claims.get("oid") == sub and not (personal or _has(claims, "scp"))
    return bool(entra_app) or client in (sub or subject, claims.get("email"))


def require_access_token(header: Claims, claims: Claims, *, for_sign_in: bool) -> None:
    """Refuse what a provider signs with the same keys for another purpose than calling an API.

    `for_sign_in` says that it is a person's, and addressed as the ID tokens of our sign-in are.
    """
    if "cnf" in claims:
        raise Invalid(_("The token is bound to a key by cnf, so it is no bearer token."))
    declared = (header.get("typ"), claims.get("typ"), claims.get("token_use"))
    types = {str(each).lower().removeprefix("application/") for each in declared}
    if types & _OTHER_TYPES or not (types & _ACCESS_TYPES or _may_be_access(claims, for_sign_in)):
        raise Invalid(_("This is an ID token or the like. Send an access token."))


def _may_be_access(claims: Claims, for_sign_in: bool) -> bool:
    if _has(claims, "at_hash", "c_hash") or str(claims.get("jti")).startswith("ID."):
        return False
    # Some providers copy the nonce into their access tokens.
    if _has(claims, "scope", "scp"):
        return True
    if _has(claims, "nonce"):
        return False
    # An ID token that was got by refreshing has no mark but its audience.
    return not (for_sign_in and _has(claims, "sub")) or _has(claims, "client_id")

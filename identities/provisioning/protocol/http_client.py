"""Requests to a provider, bounded in time and in size."""

import json
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

import requests
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_variables

from tenants.conf import setting
from tenants.core.validation import check_json, clean_text
from tenants.errors import Invalid, Unavailable

MAX_BYTES = 256 * 1024
MAX_URL_LENGTH = 2000
MAX_ERROR_LENGTH = 300


class ProviderUnavailable(Unavailable):
    code = "provider-unavailable"


class ProviderRefused(ProviderUnavailable):
    """It is up, but did not give what was asked for. Asking again would change nothing."""

    answered = 200
    oauth_error = ""


def oauth_error_in(answer: Mapping[str, object]) -> str:
    """An OAuth error with its description, short enough to show, or ""."""
    parts = [answer.get("error"), answer.get("error_description")]
    text = ": ".join(part for part in parts if part and isinstance(part, str))
    return "".join(c if c.isprintable() else " " for c in text[:MAX_ERROR_LENGTH])


def is_loopback(url: str) -> bool:
    try:
        host = urlsplit(url).hostname or ""
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def clean_url(url: str, *, field: str) -> str:
    url = clean_text(url, field=field, max_length=MAX_URL_LENGTH)
    try:
        parts = urlsplit(url)
        whole = parts.hostname and parts.port != 0 and "@" not in parts.netloc
    except ValueError:
        whole = False
    plain = setting("PROVIDER_ALLOW_HTTP") or is_loopback(url)
    schemes = ("https://", "http://") if plain else ("https://",)
    if not whole or not url.startswith(schemes) or " " in url or "\\" in url:
        message = _("%r is not an https:// address. Plain http:// serves only for this machine.")
        raise Invalid(message % url[:150], field=field)
    return url


@sensitive_variables()
def fetch_json(url: str, *, bearer: str = "", **post: Any) -> dict[str, Any]:
    """GET a JSON object, or POST for it with `data` and `auth`. No redirect is followed."""
    seconds = setting("PROVIDER_TIMEOUT_SECONDS")
    answer: Future[tuple[int, bytes]] = Future()

    def download() -> None:
        try:
            answer.set_result(_download(url, seconds, bearer, post))
        except Exception as error:
            answer.set_exception(error)

    # A socket's timeout bounds each read, but neither their sum nor the look-up of the name.
    threading.Thread(target=download, daemon=True).start()
    try:
        status, body = answer.result(seconds)
    except (TimeoutError, requests.Timeout):
        raise ProviderUnavailable(_("It did not answer within %g seconds.") % seconds) from None
    except requests.exceptions.SSLError:
        raise ProviderUnavailable(_("No secure connection to it could be made.")) from None
    except (requests.RequestException, ValueError):
        raise ProviderUnavailable(_("It could not be reached.")) from None
    try:
        document = json.loads(body)
        check_json(document)
    except (ValueError, RecursionError, Invalid):
        document = None
    if status != 200:
        raise _refusal(status, document if isinstance(document, dict) else {})
    if not isinstance(document, dict):
        raise ProviderRefused(_("Its answer is not a JSON object."))
    return document


def _refusal(status: int, document: dict[str, Any]) -> ProviderUnavailable:
    message = _("It answered with the status %d.") % status
    if error := oauth_error_in(document):
        message += " " + _("It said: %s") % error
    if status >= 500 or status in (408, 429):
        return ProviderUnavailable(message)
    refusal = ProviderRefused(message)
    refusal.answered, refusal.oauth_error = status, str(document.get("error", ""))
    return refusal


@sensitive_variables()
def _download(url: str, seconds: float, bearer: str, post: dict[str, Any]) -> tuple[int, bytes]:
    headers = {"Accept": "application/json"}
    if bearer:
        headers["Authorization"] = f"Bearer {bearer}"
    deadline = time.monotonic() + seconds
    with requests.Session() as session:
        session.trust_env = not is_loopback(url)  # a proxy would take it for its own machine
        response = session.request(
            "POST" if post else "GET",
            url,
            headers=headers,
            timeout=seconds,
            stream=True,
            # Without redirects, requests still reads a redirect's whole body, unless this refuses.
            hooks={"response": _refuse_redirect},
            allow_redirects=False,
            **post,
        )
        with response:
            body = b""
            for chunk in response.iter_content(4096):
                body += chunk
                if len(body) > MAX_BYTES:
                    limit = MAX_BYTES // 1024
                    raise ProviderUnavailable(_("Its answer is larger than %d KiB.") % limit)
                if time.monotonic() > deadline:
                    raise TimeoutError
            return response.status_code, body


def _refuse_redirect(response: requests.Response, **options: Any) -> None:
    if 300 <= response.status_code < 400:
        response.close()
        raise _refusal(response.status_code, {})

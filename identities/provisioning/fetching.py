"""Requests to a provider, bounded in time and in size."""

import json
import threading
import time
from concurrent.futures import Future
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

import requests
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_variables

from tenants.conf import setting
from tenants.errors import Invalid, Unavailable
from tenants.validation import check_json, clean_text

MAX_BYTES = 256 * 1024
MAX_URL_LENGTH = 2000


class ProviderUnavailable(Unavailable):
    code = "provider-unavailable"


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
def fetch_json(url: str, **post: Any) -> dict[str, Any]:
    """GET a JSON object, or POST for it with `data` and `auth`. No redirect is followed."""
    seconds = setting("PROVIDER_TIMEOUT_SECONDS")
    answer: Future[bytes] = Future()

    def download() -> None:
        try:
            answer.set_result(_download(url, seconds, post))
        except Exception as error:
            answer.set_exception(error)

    # A socket's timeout bounds each read, but neither their sum nor the look-up of the name.
    threading.Thread(target=download, daemon=True).start()
    try:
        document = json.loads(answer.result(seconds))
        check_json(document)
    except (TimeoutError, requests.Timeout):
        raise ProviderUnavailable(_("It did not answer within %g seconds.") % seconds) from None
    except requests.exceptions.SSLError:
        raise ProviderUnavailable(_("No secure connection to it could be made.")) from None
    except requests.RequestException:
        raise ProviderUnavailable(_("It could not be reached.")) from None
    except (ValueError, RecursionError, Invalid):
        document = None
    if not isinstance(document, dict):
        raise ProviderUnavailable(_("Its answer is not a JSON object."))
    return document


@sensitive_variables()
def _download(url: str, seconds: float, post: dict[str, Any]) -> bytes:
    deadline = time.monotonic() + seconds
    with requests.Session() as session:
        session.trust_env = not is_loopback(url)  # a proxy would take it for its own machine
        response = session.request(
            "POST" if post else "GET",
            url,
            headers={"Accept": "application/json"},
            timeout=seconds,
            stream=True,
            # Without redirects, requests still reads a redirect's whole body, unless this refuses.
            hooks={"response": _require_ok},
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
            return body


def _require_ok(response: requests.Response, **options: Any) -> None:
    if response.status_code != 200:
        response.close()
        raise ProviderUnavailable(_("It answered with the status %d.") % response.status_code)

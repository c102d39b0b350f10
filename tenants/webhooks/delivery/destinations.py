"""Where a webhook may lead: any public address, and the networks that the operator allows."""

import re
import socket
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from typing import NamedTuple
from urllib.parse import quote, urlsplit

from django.utils.translation import gettext as _

from ...conf import setting
from ...core.validation import clean_text
from ...errors import Invalid
from ..models import MAX_URL_LENGTH

_PORTS = {"http": 80, "https": 443}
_HOST_NAME = re.compile(r"[a-z0-9_.-]{1,254}")
_GLOBAL_UNICAST = IPv6Network("2000::/3")
_NAT64 = IPv6Network("64:ff9b::/96")


class Destination(NamedTuple):
    """A URL's parts, in ASCII."""

    secure: bool
    host: str
    port: int
    path: str


def destination_of(url: str) -> Destination:
    malformed = Invalid(_("Give a whole URL, such as https://example.com/events."), field="url")
    try:
        parts = urlsplit(url)
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
        named = bool(_HOST_NAME.fullmatch(host) or IPv6Address(host))
    except ValueError:
        raise malformed from None
    if parts.scheme not in _PORTS or not named or port == 0 or re.search(r"[\s\\]", url):
        raise malformed
    if "@" in parts.netloc:
        message = _("A URL may not hold a user name or password. Check the signature instead.")
        raise Invalid(message, field="url")
    path = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    port = port or _PORTS[parts.scheme]
    return Destination(parts.scheme == "https", host, port, quote(path, "%/?:@!$&'()*+,;=[]"))


def clean_url(url: str) -> str:
    """Refuses a private address early. A name is judged when it is resolved, at each attempt."""
    url = clean_text(url, field="url", required=True, max_length=MAX_URL_LENGTH)
    host = destination_of(url).host
    try:
        refused = not is_allowed(host)
    except ValueError:
        refused = False
    if refused:
        raise _not_public(host)
    return url


def allowed_addresses(destination: Destination) -> list[str]:
    """The caller must connect to one of these, and never resolve the name again."""
    found = resolve(destination.host, destination.port)
    if allowed := [address for address in found if is_allowed(address)]:
        return allowed
    raise _not_public(destination.host)


def resolve(host: str, port: int) -> list[str]:
    answers = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    return list(dict.fromkeys(str(answer[4][0]) for answer in answers))


def is_allowed(text: str) -> bool:
    address = _unwrapped(ip_address(text))
    if any(address in network for network in allowed_networks()):
        return True
    if isinstance(address, IPv6Address) and address not in _GLOBAL_UNICAST:
        return False
    return address.is_global and not address.is_multicast


def allowed_networks() -> list[IPv4Network | IPv6Network]:
    return [ip_network(text.strip()) for text in setting("WEBHOOK_ALLOWED_NETWORKS")]


def _unwrapped(address: IPv4Address | IPv6Address) -> IPv4Address | IPv6Address:
    """Some IPv6 addresses are only another way to reach an IPv4 one."""
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour or address


def _not_public(host: str) -> Invalid:
    # Without the address, which would map the operator's network for whoever asks.
    message = _("%s is not a public address, so nothing is sent there.") % host
    return Invalid(message, code="destination-not-allowed", field="url")

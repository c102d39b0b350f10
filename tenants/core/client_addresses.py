"""Where a request comes from, for the limits that count by address."""

from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

from django.conf import settings
from django.http import HttpRequest
from rest_framework.settings import api_settings

# One subscriber has a whole network of this size.
IPV6_PREFIX = 64
UNKNOWN_ADDRESS = IPv4Address(0)


def client_address(request: HttpRequest, *, proxies: int) -> str:
    """The address that the outermost trusted proxy saw or, with no proxy, that of the peer.

    Earlier entries of X-Forwarded-For are the client's own words. For IPv6, the result is the first
    address of the client's network.
    """
    forwarded = request.META.get("HTTP_X_FORWARDED_FOR", "").split(",")
    seen = _parse(forwarded[-proxies:][0]) if proxies > 0 else None
    address = seen or _parse(request.META.get("REMOTE_ADDR") or "") or UNKNOWN_ADDRESS
    if address.version == 6:
        address = ip_network((address, IPV6_PREFIX), strict=False).network_address
    return str(address)


def client_network(request: HttpRequest) -> str:
    """The same, with the number of proxies that the settings of DRF or allauth give."""
    proxies = api_settings.NUM_PROXIES
    if proxies is None:
        proxies = getattr(settings, "ALLAUTH_TRUSTED_PROXY_COUNT", 0)
    return client_address(request, proxies=proxies)


def _parse(entry: str) -> IPv4Address | IPv6Address | None:
    """Some proxies add the client's port, which differs for each connection."""
    entry = entry.strip()
    for text in (entry, entry.rpartition(":")[0]):
        with suppress(ValueError):
            address = ip_address(text.strip("[]").partition("%")[0])
            return getattr(address, "ipv4_mapped", None) or address
    return None

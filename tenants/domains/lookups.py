"""Looking up the DNS record that proves that a domain is a tenant's."""

import ipaddress

import dns.exception
import dns.nameserver
import dns.resolver
from django.core.exceptions import ImproperlyConfigured
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _

from ..conf import setting
from ..errors import Unavailable

LOOKUP_SECONDS = 4.0
DNS_PORT = 53


def published_values(name: str) -> set[str]:
    # Some providers keep the quotes that people paste around a value.
    return {text.strip().strip('"') for text in import_string(setting("TXT_LOOKUP"))(name)}


def txt_records(name: str) -> list[str]:
    """Return the texts of the name's TXT records, or an empty list if it has none.

    This is the default of `TENANTRY_TXT_LOOKUP`. Raises `Unavailable` when DNS gives no answer
    either way.
    """
    try:
        answer = _resolver().resolve(f"{name}.", "TXT", lifetime=LOOKUP_SECONDS)
    except (dns.resolver.NXDOMAIN, dns.resolver.NoAnswer):
        return []
    except dns.exception.DNSException as error:
        message = _("DNS gave no answer for %s. Try again shortly.") % name
        raise Unavailable(message, code="dns-unavailable") from error
    return [b"".join(record.strings).decode(errors="replace") for record in answer]


def _resolver() -> dns.resolver.Resolver:
    servers = [_server(text) for text in setting("DNS_SERVERS")]
    resolver = dns.resolver.Resolver(configure=not servers)
    if servers:
        resolver.nameservers = servers
    return resolver


def _server(text: str) -> dns.nameserver.Do53Nameserver:
    address, _at, port = text.strip().partition("@")
    try:
        ipaddress.ip_address(address)
        return dns.nameserver.Do53Nameserver(address, int(port or DNS_PORT))
    except ValueError:
        message = f"TENANTRY_DNS_SERVERS takes IP addresses, each perhaps with @port, not {text!r}."
        raise ImproperlyConfigured(message) from None

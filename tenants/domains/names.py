"""Validates host names, and tells the installation's own hosts from those of tenants."""

import re
from urllib.parse import urlsplit

import idna
from django.conf import settings
from django.http.request import validate_host
from django.utils.translation import gettext as _

from ..conf import setting
from ..core.validation import clean_text
from ..errors import Invalid
from .models import MAX_HOST_LENGTH, RECORD_PREFIX, Domain

MAX_DOMAIN_LENGTH = MAX_HOST_LENGTH - len(RECORD_PREFIX)
# Browsers read a name that ends in a number as an IP address.
_NUMBER = re.compile(r"\d+|0x[0-9a-f]*")
_AS_PASTED = re.compile(r"^https?://|/$", re.IGNORECASE)
_DEVELOPMENT_HOSTS = [".localhost", "127.0.0.1", "[::1]"]


def subdomain_base() -> str:
    return str(setting("SUBDOMAIN_BASE")).lower().strip(".")


def is_under_base(name: str) -> bool:
    return bool(base := subdomain_base()) and name.endswith(f".{base}")


def is_own_host(name: str) -> bool:
    """Whether the host is the project's own. A `*` in ALLOWED_HOSTS does not count."""
    listed = settings.ALLOWED_HOSTS or (_DEVELOPMENT_HOSTS if settings.DEBUG else [])
    patterns = [pattern.lower() for pattern in listed if pattern != "*"]
    if name in (*patterns, subdomain_base(), urlsplit(setting("BASE_URL")).hostname):
        return True
    return not is_under_base(name) and validate_host(name, patterns)


def base_url_of(name: str) -> str:
    """The origin of a tenant's host, which has the scheme and port of the main one."""
    main = urlsplit(setting("BASE_URL"))
    return f"{main.scheme or 'https'}://{name}" + (f":{main.port}" if main.port else "")


def clean_domain(value: str) -> tuple[str, Domain.Kind]:
    """The name as a Host header has it. A single label is a subdomain."""
    typed = clean_text(value, field="name", required=True, max_length=1000)
    try:
        name = idna.encode(_AS_PASTED.sub("", typed), uts46=True).decode().removesuffix(".")
    except UnicodeError:
        message = _(
            "%r is not a host name. Write one like portal.example.com, with no path or port."
        )
        raise Invalid(message % typed[:100], field="name") from None
    if "." not in name:
        if not subdomain_base():
            raise Invalid(_("Write the whole domain, like portal.example.com."), field="name")
        name = f"{name}.{subdomain_base()}"
    if _NUMBER.fullmatch(name.rpartition(".")[2]):
        raise Invalid(_("An IP address cannot be a tenant's domain."), field="name")
    if len(name) > MAX_DOMAIN_LENGTH:
        message = _("A domain may have at most %d characters.") % MAX_DOMAIN_LENGTH
        raise Invalid(message, field="name")
    label = name.removesuffix(f".{subdomain_base()}") if is_under_base(name) else ""
    if is_own_host(name) or label in setting("RESERVED_SUBDOMAINS"):
        raise Invalid(_("%s is reserved.") % name, code="domain-reserved", field="name")
    if "." in label:
        raise Invalid(_("A subdomain is one word before .%s.") % subdomain_base(), field="name")
    return name, Domain.Kind.SUBDOMAIN if label else Domain.Kind.CUSTOM

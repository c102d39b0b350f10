"""Which names a record's domain may take. The domain is the first half of its permissions."""

import re

from django.utils.translation import gettext as _

from ..access import Kind, registered_permissions
from ..access.permissions import BUSINESS, PLATFORM_DOMAINS
from ..errors import Invalid
from ..services.records import domain_of
from .models import Aggregate, AggregateModel, aggregate_models

DOMAIN_PATTERN = r"[A-Za-z][A-Za-z0-9_]{0,63}"
_RESERVED = {name.lower() for name in (*PLATFORM_DOMAINS, BUSINESS, "Asset")}


def typed_models() -> dict[str, type[AggregateModel]]:
    """A project's own aggregate models, by domain."""
    return {domain_of(model): model for model in aggregate_models() if model is not Aggregate}


def is_reserved(domain: str) -> bool:
    # Under a permission of another kind, a record could be read through a barrier.
    unusual = {p.domain for p in registered_permissions() if p.kind != Kind.DATA}
    return domain.lower() in _RESERVED or domain in unusual


def check_domain_name(domain: str) -> str:
    if not re.fullmatch(DOMAIN_PATTERN, domain):
        message = _("A domain is a word of up to 64 letters, digits or _, such as Invoice.")
        raise Invalid(message, code="invalid-domain", field="domain")
    if is_reserved(domain):
        message = _("The domain %s is reserved.") % domain
        raise Invalid(message, code="invalid-domain", field="domain")
    return domain


def clean_domain(value: str) -> str:
    """Return a valid domain for a JSON record, which may not be that of a project's model."""
    if (domain := check_domain_name(value.strip())) in typed_models():
        raise typed_domain_error(domain)
    return domain


def typed_domain_error(domain: str) -> Invalid:
    """The refusal of a generic write to a project's model, which would bypass its own views."""
    message = _("%s records are written through the application's own pages and routes.")
    return Invalid(message % domain, code="typed-domain", field="domain")

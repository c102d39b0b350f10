"""The two kinds of statement, and the cleaning of their values. None means "not stated"."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from django.utils.translation import gettext as _

from tenants.core.validation import MAX_NAME_LENGTH, is_storable, name_key
from tenants.errors import Invalid

from ..models import MAX_ID_LENGTH

# The time of a token that does not say when it was issued: anything else is later.
UNDATED = datetime(1970, 1, 1, tzinfo=UTC)
MAX_ROLES = 500


@dataclass(frozen=True, kw_only=True)
class TenantStatement:
    external_id: str
    at: datetime
    by_token: bool = False
    name: str | None = None
    attributes: dict[str, object] = field(default_factory=dict)

    @property
    def via(self) -> str:
        return "jit" if self.by_token else "webhook"


@dataclass(frozen=True, kw_only=True)
class MemberStatement:
    tenant: TenantStatement
    subject: str
    is_service: bool = False
    # Clients' ids are drawn apart from people's, so such a subject may be a person's too.
    subject_is_client: bool = False
    removed: bool = False
    name: str | None = None
    email: str | None = None
    email_verified: bool | None = None
    roles: list[str] | None = None
    enabled: bool | None = None
    shown_claims: dict[str, list[str]] | None = None

    @property
    def at(self) -> datetime:
        return self.tenant.at


def clean_id(value: object, *, field: str) -> str:
    """An id is compared exactly as it is written. A number stands for its digits."""
    text = str(value) if type(value) is int else value
    if not (isinstance(text, str) and 0 < len(text) <= MAX_ID_LENGTH and is_storable(text)):
        message = _("The %(field)s must be a text of 1 to %(limit)d characters.")
        raise Invalid(message % {"field": field, "limit": MAX_ID_LENGTH}, field=field)
    return text


def clean_roles(value: object) -> list[str]:
    """One role, a list of them, or an object whose keys they are."""
    roles = value if isinstance(value, list | dict) else [] if value in (None, "") else [value]
    if len(roles) > MAX_ROLES:
        raise Invalid(_("Someone may have at most %d roles.") % MAX_ROLES, field="role")
    return sorted({clean_id(role, field="role") for role in roles})


def tidy_name(value: object) -> str | None:
    """The nearest name that we can store. A provider's odd name must not shut anyone out."""
    if not isinstance(value, str):
        return None
    words = "".join(c if c.isprintable() or c in "\u200c\u200d" else " " for c in value).split()
    name = " ".join(words)[:MAX_NAME_LENGTH].strip()
    return name if name_key(name) else None

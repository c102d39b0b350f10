"""Why a service refused. The API, the admin and the commands each show these in their own way."""

from django.core.exceptions import PermissionDenied
from django.utils.functional import Promise


class Refusal(Exception):
    """The base of every error by which a service refuses a request.

    The API answers it as a problem document, the admin shows it on the page, and a command prints
    it in one line.
    """

    status = 400
    code = "invalid"

    def __init__(self, detail: str | Promise, *, code: str = "", field: str = "") -> None:
        super().__init__(str(detail))
        self.detail = str(detail)
        self.code = code or self.code
        self.field = field


class Invalid(Refusal):
    """An argument is missing or has a value that is not allowed."""


class Unauthenticated(Refusal):
    """The request has no credential, or one that is not valid."""

    status = 401
    code = "unauthenticated"


class Forbidden(Refusal, PermissionDenied):
    """The actor is not allowed to do this. It is also Django's `PermissionDenied`."""

    status = 403
    code = "forbidden"


class NotFound(Refusal):
    """The thing does not exist, or the actor may not know that it does."""

    status = 404
    code = "not-found"


class Conflict(Refusal):
    """The present state does not allow this, as when resuming a deleted tenant."""

    status = 409
    code = "wrong-state"


class Duplicate(Conflict):
    """A name or another value that must be unique is already in use."""

    code = "duplicate"


class TooLarge(Refusal):
    """A request, a file or a record is over its size limit."""

    status = 413
    code = "too-large"


class RateLimited(Refusal):
    """A rate limit is used up. `retry_after` says how many seconds to wait."""

    status = 429
    code = "rate-limited"
    retry_after = 60


class Unavailable(Refusal):
    """Something that the installation depends on, such as the database, cannot be used."""

    status = 503
    code = "unavailable"

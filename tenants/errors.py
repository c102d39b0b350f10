"""Why a service refused. The API, the admin and the commands each show these in their own way."""

from django.core.exceptions import PermissionDenied
from django.utils.functional import Promise


class Refusal(Exception):
    status = 400
    code = "invalid"

    def __init__(self, detail: str | Promise, *, code: str = "", field: str = "") -> None:
        super().__init__(str(detail))
        self.detail = str(detail)
        self.code = code or self.code
        self.field = field


class Invalid(Refusal):
    pass


class Unauthenticated(Refusal):
    status = 401
    code = "unauthenticated"


class Forbidden(Refusal, PermissionDenied):
    status = 403
    code = "forbidden"


class NotFound(Refusal):
    status = 404
    code = "not-found"


class Conflict(Refusal):
    status = 409
    code = "wrong-state"


class Duplicate(Conflict):
    code = "duplicate"


class TooLarge(Refusal):
    status = 413
    code = "too-large"


class RateLimited(Refusal):
    status = 429
    code = "rate-limited"
    retry_after = 60


class Unavailable(Refusal):
    status = 503
    code = "unavailable"

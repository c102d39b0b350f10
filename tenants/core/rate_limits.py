"""Rate limits, counted in the database so that every process shares them."""

import hashlib
import math

from django.db import connection
from django.utils.translation import gettext as _

from ..conf import RATES, setting
from ..errors import RateLimited, TooLarge

_COUNT = """
    INSERT INTO tenants_ratewindow AS w (key, count, ends_at)
    VALUES (%(key)s, %(uses)s, statement_timestamp() + make_interval(secs => %(seconds)s))
    ON CONFLICT (key) DO UPDATE SET
        count = CASE WHEN w.ends_at > statement_timestamp() THEN w.count ELSE 0 END + %(uses)s,
        ends_at = CASE WHEN w.ends_at > statement_timestamp() THEN w.ends_at
                       ELSE excluded.ends_at END
    RETURNING count, extract(epoch FROM ends_at - statement_timestamp())
"""


def limit_rate(name: str, who: object, *, uses: int = 1) -> None:
    """Count uses, and refuse them when the window is full. A rollback takes the count back."""
    allowed, seconds = setting("RATES").get(name, RATES[name])
    if uses > max(allowed, 1):
        message = _("The %(name)s limit is %(allowed)d in %(time)d seconds, and this is %(uses)d.")
        raise TooLarge(message % {"uses": uses, "name": name, "allowed": allowed, "time": seconds})
    key = hashlib.sha256(f"{name}:{who}".encode()).hexdigest()
    with connection.cursor() as cursor:
        cursor.execute(_COUNT, {"key": key, "seconds": seconds, "uses": uses})
        count, remaining = cursor.fetchone()
    if count > allowed:
        wait = math.ceil(remaining)
        refusal = RateLimited(_("Too many attempts. Try again in %d seconds.") % wait)
        refusal.retry_after = wait
        raise refusal

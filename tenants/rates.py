import hashlib
import math

from django.db import connection
from django.utils.translation import gettext as _

from .conf import RATES, setting
from .errors import RateLimited

_COUNT = """
    INSERT INTO tenants_ratewindow AS w (key, count, ends_at)
    VALUES (%(key)s, 1, statement_timestamp() + make_interval(secs => %(seconds)s))
    ON CONFLICT (key) DO UPDATE SET
        count = CASE WHEN w.ends_at > statement_timestamp() THEN w.count + 1 ELSE 1 END,
        ends_at = CASE WHEN w.ends_at > statement_timestamp() THEN w.ends_at
                       ELSE excluded.ends_at END
    RETURNING count, extract(epoch FROM ends_at - statement_timestamp())
"""


def limit_rate(name: str, who: object) -> None:
    """Count one use, and refuse it when the window is full. A rollback takes the count back."""
    allowed, seconds = setting("RATES").get(name, RATES[name])
    key = hashlib.sha256(f"{name}:{who}".encode()).hexdigest()
    with connection.cursor() as cursor:
        cursor.execute(_COUNT, {"key": key, "seconds": seconds})
        count, remaining = cursor.fetchone()
    if count > allowed:
        wait = math.ceil(remaining)
        refusal = RateLimited(_("Too many attempts. Try again in %d seconds.") % wait)
        refusal.retry_after = wait
        raise refusal

import pytest

from tenants.core.rate_limits import limit_rate
from tenants.errors import RateLimited, TooLarge


def test_a_batch_counts_as_many_uses(db, settings):
    settings.TENANTRY_RATES = {"invitation": (5, 60)}
    with pytest.raises(TooLarge, match="limit is 5 in 60 seconds, and this is 6"):
        limit_rate("invitation", "ann", uses=6)
    limit_rate("invitation", "ann", uses=3)
    limit_rate("invitation", "ann", uses=2)
    with pytest.raises(RateLimited):
        limit_rate("invitation", "ann")

import pytest

from tenants.errors import RateLimited, TooLarge
from tenants.rates import limit_rate


def test_a_batch_counts_as_many_uses(db, settings):
    settings.TENANTRY_RATES = {"invitation": (5, 60)}
    with pytest.raises(TooLarge, match="limit is 5 in 60 seconds, and this is 6"):
        limit_rate("invitation", "ann", uses=6)
    limit_rate("invitation", "ann", uses=3)
    limit_rate("invitation", "ann", uses=2)
    with pytest.raises(RateLimited):
        limit_rate("invitation", "ann")

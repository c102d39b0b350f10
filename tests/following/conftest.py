import pytest

from tenants.isolation import tenant_scope
from tests.testapp.models import Order


@pytest.fixture
def cast(cast):
    """With one order in each of four tenants, titled as the tenant is named."""
    for each in (cast.acme, cast.labs, cast.globex, cast.decoy):
        with tenant_scope(each.pk):
            Order.objects.create(title=each.tenant.name)
    return cast

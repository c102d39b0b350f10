import pytest

from tenants.webhooks.services import create_webhook

from .receivers import receiving
from .steps import CHANGE


@pytest.fixture(autouse=True)
def receiver(settings):
    with receiving(settings) as listening:
        yield listening


@pytest.fixture
def subscribe(cast, receiver):
    """By default Acme's administrator subscribes the receiver to what `happen` records."""

    def create(org=None, by=None, **options):
        org = org or cast.acme
        options = {"url": receiver.url, "event_types": [CHANGE], **options}
        return create_webhook(actor=(by or org.admin).actor, tenant=org.tenant, **options)

    return create

import io
import json
import logging

import pytest
from django.conf import settings
from django.urls import include, path
from django.utils.module_loading import import_string

from config.logs import JsonFormatter
from tenants.isolation import tenant_scope
from tenants.jobs import tenant_job
from tests.effects import run_jobs

from .view_project import Orders, reading, with_orders

logger = logging.getLogger("billing")
pytestmark = pytest.mark.urls(__name__)


@pytest.fixture
def cast(cast):
    return with_orders(cast)


def crash(*args):
    logger.warning("About to fail")
    raise KeyError


@tenant_job()
def complain():
    logger.warning("In a job")


urlpatterns = [
    path("", include("config.urls")),
    path("view/<tenant_uuid>", reading(crash)),
    path(
        "viewset/<tenant_uuid>",
        type("Crash", (Orders,), {"get_queryset": crash}).as_view({"get": "list"}),
    ),
]


@pytest.fixture
def lines():
    """What the standalone deployment's handler would write."""
    handler = logging.StreamHandler(io.StringIO())
    handler.setFormatter(JsonFormatter())
    for name in settings.LOGGING["handlers"]["stderr"]["filters"]:
        handler.addFilter(import_string(settings.LOGGING["filters"][name]["()"])())
    logging.root.addHandler(handler)
    yield lambda: [json.loads(line) for line in handler.stream.getvalue().splitlines()]
    logging.root.removeHandler(handler)


@pytest.mark.parametrize("kind", ["view", "viewset"])
def test_a_views_records_and_the_report_of_its_failure_name_tenant_and_request(cast, lines, kind):
    client = cast.acme.member.api
    client.raise_request_exception = False
    response = client.get(f"/{kind}/{cast.acme.pk}")
    assert [(line["logger"], line["tenantUuid"], line["requestId"]) for line in lines()] == [
        (name, str(cast.acme.pk), response["X-Request-ID"])
        for name in ("billing", "django.request")
    ]


def test_a_jobs_records_name_its_tenant_and_others_name_none(cast, lines):
    tenant_scope(cast.globex.pk)(complain.defer)()
    run_jobs()
    logger.warning("Outside")
    inside, outside = lines()
    assert inside["tenantUuid"] == str(cast.globex.pk)
    assert inside["requestId"]
    assert not {"tenantUuid", "requestId"} & set(outside)

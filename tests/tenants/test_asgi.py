"""Through Django's ASGI handler, where requests interleave on one event loop."""

import asyncio
from itertools import product

import httpx
import pytest
from asgiref.sync import async_to_sync
from django.core.handlers.asgi import ASGIHandler
from django.core.signals import request_finished, request_started
from django.db import close_old_connections
from django.utils.module_loading import import_string

from . import view_project
from .view_project import with_orders

pytestmark = [
    pytest.mark.urls(view_project.__name__),
    pytest.mark.filterwarnings("ignore:StreamingHttpResponse must consume"),
]


@pytest.fixture
def cast(cast):
    return with_orders(cast)


@pytest.fixture
def together(settings):
    """Send requests at once. Their queries share the test's connection, so it must stay open."""
    settings.MIDDLEWARE = [name for name in settings.MIDDLEWARE if "whitenoise" not in name]

    @async_to_sync
    async def send(requests):
        transport = httpx.ASGITransport(ASGIHandler())
        async with httpx.AsyncClient(transport=transport, base_url="http://testserver") as client:
            return await asyncio.gather(
                *(client.get(p, headers={"Authorization": f"Bearer {t}"}) for p, t in requests)
            )

    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield send
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def test_interleaved_requests_each_read_their_own_tenant(cast, together):
    asked = list(
        product(view_project.LISTS, ("/t/{}", "/tenants/{}/own"), (cast.acme, cast.globex))
    )
    paths = [(f"{prefix.format(org.pk)}/{view}", org.admin.token) for view, prefix, org in asked]
    *answers, refused, api = together(
        [
            *paths,
            (f"/t/{cast.acme.pk}/coroutine", cast.globex.admin.token),
            (f"/t/{cast.acme.pk}/orders", cast.acme.admin.token),
        ]
    )
    assert [answer.text for answer in answers] == [f"{org.tenant}," for *_, org in asked]
    assert (refused.status_code, api.json()["items"]) == (403, [{"title": "Acme"}])
    assert len({answer.headers["X-Request-ID"] for answer in answers}) == len(answers)
    assert all("Content-Security-Policy" in answer.headers for answer in answers)


def test_no_middleware_of_ours_takes_a_request_off_the_event_loop(settings):
    ours = [name for name in settings.MIDDLEWARE if name.startswith(("tenants.", "config."))]
    assert len(ours) >= 2
    assert all(getattr(import_string(name), "async_capable", False) for name in ours)

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import URLResolver, get_resolver, reverse

from tenants.links import tenant_path
from tests.factories import GroupFactory

from .delegates import is_withheld
from .stage import unchanged, undone
from .table import ANONYMOUS, ANYONE, PEOPLE, all_rows

ROWS = all_rows()


def each(rows):
    return pytest.mark.parametrize("row", rows, ids=str)


class Request:
    def __init__(self, cast, row, *, owner=None):
        self.cast, self.row = cast, row
        context = getattr(cast, row.context) if row.context else None
        owner = owner or context or cast.acme
        objects = self.objects = list(row.objects(cast, owner)) if row.objects else []
        if row.page and context:
            self.path = tenant_path(context.pk, row.route, *objects)
        else:
            self.path = reverse(row.route, args=[context.pk, *objects] if context else objects)
        self.path += f"?{row.query}" if row.query else ""
        self.body = row.body(cast, context or cast.acme) if callable(row.body) else row.body

    def send(self, client):
        row = self.row
        if row.page or getattr(self.body, "is_form", False):
            response = getattr(client, row.method.lower())(self.path, self.body)
        else:
            response = client.send(row.method, self.path, self.body)
        response.body = response.getvalue()
        response.seen = response.body.lower()
        return response


def is_refusal(row, name, response):
    if name != ANONYMOUS:
        return response.status_code in row.denied
    if row.page:
        return response.status_code == 302 and "login" in response["Location"]
    return response.status_code == 401


@each(ROWS)
def test_exactly_the_allowed_callers_succeed(stage, cast, row, caplog):
    request = Request(cast, row)
    names = sorted(PEOPLE | {ANONYMOUS} if row.page else ANYONE)
    clients = {name: stage.client(name, row) for name in names}
    assert row.allowed & set(names)
    wrong = {}
    with unchanged():
        for name in set(names) - row.allowed:
            caplog.clear()
            response = request.send(clients[name])
            if not is_refusal(row, name, response):
                wrong[name] = response.status_code
            elif name == "agency.admin" and not is_withheld(cast, request, caplog.records):
                wrong[name] = "a delegate may do whatever delegates.py does not list"
    for name in row.allowed & set(names):
        with undone():
            response = request.send(clients[name])
        if response.status_code != row.status:
            wrong[name] = (response.status_code, response.seen[:200])
        elif name not in ("root", "decoy.admin") and b"decoy" in response.seen:
            wrong[name] = "saw something of Decoy's"
    assert wrong == {}


@each([row for row in ROWS if row.objects and row.foreign])
def test_another_tenants_object_reads_as_missing(stage, cast, row):
    request = Request(cast, row, owner=cast.decoy)
    client = stage.client(row.reader, row)
    with unchanged():
        response = request.send(client)
    assert response.status_code == row.foreign
    assert b"decoy" not in response.seen


@each([row for row in ROWS if row.queries is not None])
def test_a_list_takes_a_fixed_number_of_statements(stage, cast, row):
    request = Request(cast, row)
    client = stage.client(row.reader, row)
    request.send(client)  # notes the token's use, and a visitor's entry
    counts, sizes = [], []
    for _ in range(2):
        for _ in range(2 if row.grow else 0):
            row.grow(cast, getattr(cast, row.context or "acme"))
        with CaptureQueriesContext(connection) as statements:
            response = request.send(client)
        assert response.status_code == row.status
        counts.append(len(statements))
        sizes.append(len(response.seen))
    assert counts == [row.queries] * 2
    assert sizes[0] < sizes[1] or not row.grow


def routes(resolver, namespace=""):
    for entry in resolver.url_patterns:
        if isinstance(entry, URLResolver):
            yield from routes(
                entry, f"{namespace}{entry.namespace}:" if entry.namespace else namespace
            )
            continue
        name = namespace + (entry.name or str(entry.pattern))
        methods = set(getattr(entry.callback, "actions", ())) - {"head"}
        yield from [(name, method.upper()) for method in methods] or [(name, None)]


def test_every_route_and_page_has_a_row():
    covered = {(row.route, method) for row in ROWS for method in (row.method, None)}
    assert set(routes(get_resolver())) - covered == set()


def test_every_api_list_has_a_pinned_count():
    lists = {row.route for row in ROWS if row.route.endswith("-list") and row.method == "GET"}
    assert lists - {row.route for row in ROWS if row.queries is not None} == set()


def test_a_write_by_a_refused_request_would_be_noticed(cast):
    with pytest.raises(AssertionError), unchanged():
        GroupFactory(tenant=cast.acme.tenant)

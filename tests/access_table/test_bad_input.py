"""Generated and malformed requests, sent to each row's real objects by someone who is allowed.

TENANTRY_TEST_EXAMPLES sets how many Schemathesis makes for each operation.
"""

import json
import os
import re
import socket
from urllib.parse import quote

import pytest
import requests
import schemathesis
from django.http.request import HttpHeaders
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis.core.transport import Response
from schemathesis.specs.openapi import checks

from tests.clients import Api

from .stage import undone
from .test_table import ROWS, Request, each

pytestmark = pytest.mark.faults

EXAMPLES = int(os.environ.get("TENANTRY_TEST_EXAMPLES", 4))
CONFORMANCE = [
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
ODD_TEXTS = ["a\0b", "x" * 70_000, "9" * 5000, "-1", "²", " "]
ODD_VALUES = [*ODD_TEXTS, "\ud800", 2**70, 1e308, None, [[]], {"\0": {}}]
QUERIES = ["page=" + "9" * 5000, "page=²", "page=1000000", "q=%00", "search=%00", "orderBy=%ff"]
ODD_SEGMENTS = ["%00", "%ff", "9" * 5000, "-1", "²", "%20", "a%0Ab"]
HEADERS = ["Authorization", "Accept", "Accept-Language", "Cookie", "If-Match", "X-Request-ID"]
ODD_HEADERS = ["Bearer \xff", "Bearer a.b.c", "*/*;q=²", '"' + "9" * 5000 + '"', "a=\0; ;="]


@pytest.fixture(autouse=True)
def _no_network(monkeypatch):
    """A generated URL or domain names no server of ours. PostgreSQL's client is not affected."""

    def refuse(*arguments, **options):
        raise OSError("This test has no network.")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    for name in ("connect", "connect_ex", "sendto"):
        monkeypatch.setattr(socket.socket, name, refuse)


@pytest.fixture(scope="module")
def operations(stage):
    document = schemathesis.openapi.from_dict(Api().read("/api/schema"))
    return [result.ok() for result in document.get_all_operations()]


def client_for(stage, row):
    names = row.allowed - {"anonymous"} or row.allowed
    return stage.client("acme.admin" if "acme.admin" in names else min(names), row)


def pattern_of(operation):
    return re.sub(r"\{(\w+)\}", r"(?P<\1>[^/]+)", operation.path)


def operation_at(operations, method, path):
    """The fixed parts of a path outrank its parameters."""
    found = [o for o in operations if re.fullmatch(pattern_of(o), path.partition("?")[0])]
    found = [operation for operation in found if operation.method.upper() == method]
    return min(found, key=lambda operation: operation.path.count("{"), default=None)


def check(case, answer, sent):
    content = answer.body if hasattr(answer, "body") else answer.getvalue()
    assert answer.status_code < 500, content
    headers = {name.lower(): [value] for name, value in answer.items()}
    response = Response(answer.status_code, headers, content, sent, elapsed=0, verify=True)
    case.validate_response(response, checks=CONFORMANCE)


def prepared(case):
    arguments = case.as_transport_kwargs(base_url="http://testserver")
    return requests.Request(**{**arguments, "cookies": None}).prepare()


API_ROWS = [row for row in ROWS if not row.page]


def test_every_documented_operation_is_reached(operations, cast):
    reached = set()
    for row in API_ROWS:
        with undone():
            operation = operation_at(operations, row.method, Request(cast, row).path)
        reached.add(operation.label if operation else row.route)
    documented = {operation.label for operation in operations}
    assert documented - reached == set()
    assert reached - documented <= {"health", "schema", "docs", "no-such-route", "branding-logo"}


@each(API_ROWS)
def test_answers_conform_to_the_openapi_document(stage, cast, operations, row):
    request, client = Request(cast, row), client_for(stage, row)
    operation = operation_at(operations, row.method, request.path)
    if operation is None:
        assert request.send(client).status_code == row.status
        return
    real = re.match(pattern_of(operation), request.path.partition("?")[0]).groupdict()
    with undone():
        answer = request.send(client)
    valid = operation.Case(path_parameters=real)
    check(valid, answer, prepared(valid))

    modes = list(schemathesis.GenerationMode)
    takes_input = operation.body or operation.query
    strategies = [operation.as_strategy(mode) for mode in (modes if takes_input else modes[:1])]

    @settings(
        max_examples=EXAMPLES if takes_input else 1,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.one_of(strategies), st.booleans())
    def generated(case, mixed):
        case.path_parameters = real
        if mixed and isinstance(case.body, dict) and isinstance(request.body, dict):
            # Real references take a request past the first check.
            references = {k: v for k, v in request.body.items() if k.endswith("Uuid")}
            case.body = {**case.body, **json.loads(json.dumps(references, default=str))}
        sent = prepared(case)
        kind = sent.headers.get("Content-Type", "application/json")
        with undone():
            check(case, client.generic(row.method, sent.path_url, sent.body or "", kind), sent)

    generated()


@each([row for row in ROWS if row.method != "GET" and row.body])
def test_an_odd_value_in_any_field_is_never_a_server_error(stage, cast, row):
    request, client = Request(cast, row), client_for(stage, row)
    usual = request.body
    for name in usual if type(usual) is dict else ():
        for value in ODD_TEXTS if row.page else ODD_VALUES:
            request.body = {**usual, name: value}
            with undone():
                assert request.send(client).status_code < 500, (name, str(value)[:20])


@each([row for row in ROWS if row.queries is not None])
def test_an_odd_query_on_any_list_is_never_a_server_error(stage, cast, row):
    path, client = Request(cast, row).path, client_for(stage, row)
    for query in QUERIES:
        assert client.get(f"{path}{'&' if '?' in path else '?'}{query}").status_code < 500, query


@each([row for row in API_ROWS if type(row.body) is dict])
def test_a_large_or_deep_body_is_refused(stage, cast, row):
    path, client = Request(cast, row).path, client_for(stage, row)
    for body, status in ((" " * 3_000_000 + "{}", 413), ('{"a":' * 50_000 + "}" * 50_000, 400)):
        # A body that needs a signature is not read as JSON without one.
        expected = 401 if (status, row.status) == (400, 401) else status
        assert client.generic(row.method, path, body, "application/json").status_code == expected


@each([row for row in ROWS if row.page and row.method == "POST"])
def test_a_large_form_is_refused(stage, cast, row, monkeypatch):
    path, client = Request(cast, row).path, client_for(stage, row)
    # That check is the first to read a browser's form.
    monkeypatch.setattr(client.handler, "enforce_csrf_checks", True)
    client.cookies["csrftoken"] = "c" * 32
    for body in ("a=" + "x" * 3_000_000, "a=1&" * 50_000):
        answer = client.generic("POST", path, body, "application/x-www-form-urlencoded")
        assert answer.status_code == 400


@each([row for row in API_ROWS if row.queries is not None and row.route.endswith("-list")])
def test_a_huge_page_number_is_refused(stage, cast, row):
    path, client = Request(cast, row).path, client_for(stage, row)
    for page in ("9" * 5000, 2**63, -1):
        assert client.get(f"{path}{'&' if '?' in path else '?'}page={page}").status_code == 400


@each([row for row in ROWS if row.objects])
def test_an_odd_name_in_a_path_is_never_a_server_error(stage, cast, row):
    request, client = Request(cast, row), client_for(stage, row)
    usual = request.path
    for name in request.objects:
        for odd in ODD_SEGMENTS:
            request.path = odd.join(usual.rsplit(quote(str(name), safe=":"), 1))
            assert request.path != usual
            with undone():
                assert request.send(client).status_code < 500, request.path[:200]


@each(API_ROWS)
def test_an_odd_header_is_never_a_server_error(stage, cast, row):
    request = Request(cast, row)
    for names in (HEADERS[:1], HEADERS[1:2], HEADERS[2:]):
        for value in ODD_HEADERS:
            client = client_for(stage, row)
            client.defaults |= HttpHeaders.to_wsgi_names(dict.fromkeys(names, value))
            with undone():
                assert request.send(client).status_code < 500, (names, value[:20])

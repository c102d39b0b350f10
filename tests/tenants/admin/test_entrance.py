"""Mail, and the pages that stand outside the admin's frame."""

import pytest
from django.db import OperationalError
from django.test import Client

from tenants.admin.home import Home
from tests.effects import link_in, run_jobs
from tests.factories import TenantFactory

BROWSER = {"Accept": "text/html"}


def test_mail_comes_as_text_and_as_escaped_html(db, mailoutbox):
    TenantFactory(name="<b>Bold</b> & Co", admin_email="ann@example.test")
    run_jobs()
    (message,) = mailoutbox
    ((html, kind),) = message.alternatives
    assert kind == "text/html"
    assert "added to <b>Bold</b> & Co, in Administrators." in message.body
    assert "&lt;b&gt;Bold&lt;/b&gt; &amp; Co" in html
    assert "<b>" not in html
    assert html.count("href=") == 1
    assert f'href="http://testserver{link_in(message)}"' in html


def test_a_reset_link_has_the_installations_host_whichever_the_request_named(cast, mailoutbox):
    asked = {"email": cast.acme.member.email}
    Client(headers={"Host": "localhost"}).post("/accounts/password/reset/", asked)
    run_jobs()
    (message,) = mailoutbox
    assert message.subject == "Reset your password"
    assert f'href="http://testserver{link_in(message)}"' in message.alternatives[0].content
    assert "localhost" not in message.body


def test_errors_before_a_view_have_pages_of_ours(db):
    client = Client(enforce_csrf_checks=True, headers=BROWSER)
    for response, status, text in [
        (client.get("/nowhere/"), 404, "no page at this address"),
        (client.post("/accounts/login/"), 403, "That form has expired"),
        (client.get("/accounts/login/?" + "a=1&" * 1001), 400, "cannot be read"),
    ]:
        assert response.status_code == status
        assert text in response.text
        assert "tenantry.css" in response.text


@pytest.mark.parametrize(
    ("error", "status", "text"),
    [(ZeroDivisionError, 500, "Something went wrong"), (OperationalError, 503, "Back in a moment")],
)
def test_a_fault_gets_a_page_that_names_the_request(cast, monkeypatch, error, status, text):
    def fail(page):
        raise error("a detail for the log alone")

    monkeypatch.setattr(Home, "get_context", fail)
    client = cast.acme.member.signed_in(raise_request_exception=False, headers=BROWSER)
    response = client.get("/admin/")
    assert response.status_code == status
    assert text in response.text
    assert response["X-Request-ID"] in response.text
    assert "log alone" not in response.text

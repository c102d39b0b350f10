"""What reaches a mail server, which listens on loopback and speaks just enough SMTP."""

import email
import email.policy
import json
import logging
import threading
from smtplib import SMTPException
from socketserver import StreamRequestHandler, TCPServer
from types import SimpleNamespace

import pytest
from django.contrib.auth import get_user_model
from django.test import Client
from procrastinate.contrib.django import app
from procrastinate.contrib.django.models import ProcrastinateJob
from procrastinate.jobs import Job

from bridges.services import invite_stakeholder
from config.environment.mail import mail_settings
from config.logs import JsonFormatter
from identities.models import Invitation
from tenants.isolation import tenant_scope
from tests.effects import link_in, run_jobs
from tests.factories import OPERATOR, PASSWORD, PersonFactory, TenantFactory

RESET = "/accounts/password/reset/"
DISGUISED = "=?utf-8?q?other?=@a.test"


class Session(StreamRequestHandler):
    def handle(self):
        if self.server.is_busy:
            return self.say("421 Try again later")
        self.say("220 Ready")
        for line in self.rfile:
            verb = line[:4].upper()
            if verb == b"RCPT":
                to = line.decode().partition("<")[2].rpartition(">")[0]
                if to in self.server.unknown:
                    self.say("550 No such mailbox")
                    continue
            elif verb == b"DATA":
                self.say("354 Go on")
                raw = b"".join(iter(self.rfile.readline, b".\r\n"))
                message = email.message_from_bytes(raw, policy=email.policy.default)
                body = message.get_body(["plain"]).get_content()
                self.server.mails.append(SimpleNamespace(to=to, headers=message, body=body))
            self.say("221 Bye" if verb == b"QUIT" else "250 OK")
        return None

    def say(self, line):
        self.wfile.write(f"{line}\r\n".encode())


@pytest.fixture
def smtp(settings, tmp_path):
    with TCPServer(("127.0.0.1", 0), Session) as server:
        server.is_busy, server.unknown, server.mails = False, [], []
        url = f"smtp://127.0.0.1:{server.server_address[1]}"
        for name, value in mail_settings(url, tmp_path).items():
            setattr(settings, name, value)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def fail_once(smtp):
    """Runs the one queued job against a busy server, and answers what was in the queue."""
    (queued,) = ProcrastinateJob.objects.all()
    task = app.tasks[queued.task_name]
    with pytest.raises(SMTPException) as failure:
        task(**queued.args)
    job = Job(queue=queued.queue_name, lock=None, queueing_lock=None, task_name=task.name)
    assert task.get_retry_exception(exception=failure.value, job=job)
    smtp.is_busy = False
    return json.dumps(queued.args)


def test_a_reset_answers_alike_while_the_server_is_busy_and_its_mail_follows(cast, smtp):
    smtp.is_busy = True
    known, unknown = (
        Client().post(RESET, {"email": address}, follow=True)
        for address in (cast.acme.member.email, "nobody@acme.test")
    )
    assert known.status_code == unknown.status_code == 200
    assert (known.redirect_chain, known.content) == (unknown.redirect_chain, unknown.content)
    queued = fail_once(smtp)
    run_jobs()
    (mail,) = smtp.mails
    assert mail.to == cast.acme.member.email
    assert Client().get(link_in(mail)).status_code == 302
    assert link_in(mail).split("/")[-2] not in queued
    assert mail.to not in queued


def test_a_confirmation_at_sign_in_waits_for_the_server_and_outlasts_a_new_key(db, smtp, settings):
    smtp.is_busy = True
    get_user_model().objects.create_user("ann", "ann@a.test", PASSWORD)
    form = {"login": "ann@a.test", "password": PASSWORD}
    assert Client().post("/accounts/login/", form).status_code == 302
    fail_once(smtp)
    settings.SECRET_KEY_FALLBACKS, settings.SECRET_KEY = [settings.SECRET_KEY], "the next key"
    run_jobs()
    assert Client().post(link_in(smtp.mails[0])).status_code == 302


def test_one_dead_mailbox_keeps_no_other_administrator_from_their_mail(cast, smtp):
    second = PersonFactory(tenant=cast.agency.tenant, groups=["Administrators"])
    run_jobs()
    smtp.mails.clear()
    smtp.unknown.append(cast.agency.admin.email)
    invite_stakeholder(actor=OPERATOR, bridge=cast.bridge.pk, tenant=cast.agency.pk)
    with pytest.raises(SMTPException):
        run_jobs()
    run_jobs()
    assert [mail.to for mail in smtp.mails] == [second.email]


@pytest.mark.parametrize(
    "address", [DISGUISED, '"=\\?utf-8?q?other?="@a.test', "a.=?utf-8?b?Yg==?=@a.test"]
)
def test_an_address_with_an_encoded_word_is_refused(cast, address):
    api, path = cast.acme.admin.api, cast.acme.url("/invitations")
    assert "email" in api.expect(400, "POST", path, {"email": address})["errors"]
    api.create(path, {"email": "who=me?@a.test"})
    assert "valid email address" in Client().post(RESET, {"email": address}).text


def test_such_an_address_gets_no_mail_however_it_was_stored(cast, smtp, caplog):
    for address in ("old@a.test", "plain@a.test"):
        cast.acme.admin.api.create(cast.acme.url("/invitations"), {"email": address})
    with tenant_scope(cast.acme.pk):
        Invitation.objects.filter(email="old@a.test").update(email=DISGUISED)
    run_jobs()
    assert [mail.to for mail in smtp.mails] == ["plain@a.test"]
    assert f"{DISGUISED!r} is not an e-mail address" in caplog.text


@pytest.mark.parametrize(
    "name",
    [
        "=?utf-8?q?Your_bank?=",
        "Élan =?utf-8?b?QmFuaw==?=",
        "=?utf-8?q?A=0D=0ABcc:_other@a.test?=",
        "A long name, =?utf-8?q?folded?= " * 5 + "Ltd",
    ],
)
def test_an_encoded_word_in_a_name_stays_text(db, smtp, settings, name):
    TenantFactory(name=name, admin_email="ann@a.test")
    run_jobs()
    (mail,) = smtp.mails
    assert mail.headers["Subject"] == f"Welcome to {name}"
    assert (mail.headers["From"], mail.headers["To"]) == (settings.DEFAULT_FROM_EMAIL, "ann@a.test")
    assert "Bcc" not in mail.headers


def test_a_failed_request_for_a_mailed_link_is_logged_without_its_key(cast, smtp, caplog):
    cast.acme.admin.api.create(cast.acme.url("/invitations"), {"email": "new@a.test"})
    TenantFactory(admin_email="ann@a.test")
    Client().post(RESET, {"email": cast.acme.member.email})
    get_user_model().objects.create_user("bo", "bo@a.test", PASSWORD)
    Client().post("/accounts/login/", {"login": "bo@a.test", "password": PASSWORD})
    run_jobs()
    assert len(smtp.mails) == 4
    for link in map(link_in, smtp.mails):
        caplog.clear()
        with caplog.at_level(logging.WARNING):
            assert Client(enforce_csrf_checks=True).post(link).status_code == 403
        lines = "".join(map(JsonFormatter().format, caplog.records))
        assert link[:10] in lines
        assert link.rstrip("/")[-20:] not in lines

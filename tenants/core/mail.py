"""Renders mail from templates, and sends it at once or from a job."""

import base64
import json
import logging
import re
from copy import copy
from dataclasses import dataclass
from email.header import Header
from typing import Any

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings
from django.core.mail import EmailMessage, EmailMultiAlternatives
from django.template.loader import render_to_string
from django.utils.crypto import salted_hmac
from procrastinate import RetryStrategy
from procrastinate.contrib.django import app

from ..signals import mail_rendering
from .job_context import job_context
from .validation import is_email

logger = logging.getLogger("tenantry.mail")

_QUEUED_PARTS = ("subject", "body", "from_email", "to", "cc", "bcc", "reply_to")


@dataclass
class Letterhead:
    """The name, colour and logo of a mail. Receivers of `mail_rendering` may change them."""

    name: str = "Tenantry"
    accent: str = "#3b4fd8"  # it must be readable on white
    logo: str = ""  # an absolute URL


def send_mail(template: str, to: str, context: dict[str, Any]) -> None:
    """Send a plain-text template whose first line is the subject. Call it from a job."""
    _rendered(template, to, context).send()


def queue_mail(template: str, to: str, context: dict[str, Any]) -> None:
    """Like send_mail, but in a job of its own, so that one refused address holds up no other."""
    queue_message(_rendered(template, to, context))


def queue_message(message: EmailMessage) -> None:
    """Have a job send it. It may hold a sign-in link, so it waits encrypted."""
    if message.attachments:
        message.send()  # a project's own, and files are too large for a job's arguments
        return
    parts = {name: getattr(message, name) for name in _QUEUED_PARTS}
    parts |= {"headers": message.extra_headers, "subtype": message.content_subtype}
    parts["alternatives"] = getattr(message, "alternatives", [])
    send_queued.defer(sealed=_cipher().encrypt(json.dumps(parts, default=str).encode()).decode())


# Someone may be waiting to sign in, so it goes before the welcome mails of a large import.
@app.task(
    name="tenants.send_queued_mail",
    priority=5,
    retry=RetryStrategy(max_attempts=8, exponential_wait=4),
)
def send_queued(sealed: str) -> None:
    try:
        parts = json.loads(_cipher().decrypt(sealed))
    except InvalidToken:
        logger.warning("A mail was not sent: it was queued under another SECRET_KEY.")
        return
    subtype = parts.pop("subtype")
    message = _Message(**parts)
    message.content_subtype = subtype
    with job_context():
        message.send()


def _cipher() -> MultiFernet:
    """Keyed by SECRET_KEY, since anyone who has that could make the mail's links anyway."""
    secrets = [settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS]
    keys = (salted_hmac("tenantry.mail", "", each, algorithm="sha256") for each in secrets)
    return MultiFernet([Fernet(base64.urlsafe_b64encode(key.digest())) for key in keys])


class _Message(EmailMultiAlternatives):
    """Guards against RFC 2047's `=?utf-8?q?words?=`, which mail software decodes in any header."""

    def send(self, *args: Any, **kwargs: Any) -> int:
        # A project's user table, or an old row, may hold what our forms refuse.
        if unfit := [address for address in self.to if not is_email(address)]:
            logger.warning("A mail was not sent: %r is not an e-mail address.", unfit[0])
            return 0
        return super().send(*args, **kwargs)

    def message(self, **options: Any) -> Any:
        if "=?" not in self.subject:
            return super().message(**options)
        untitled = copy(self)
        untitled.subject = ""
        message = untitled.message(**options)
        del message["Subject"]
        # Encoded as a whole, it decodes to what was typed. Django 6 would decode an assigned value.
        whole = Header(str(self.subject), "utf-8", header_name="Subject")
        message.set_raw("Subject", whole.encode(maxlinelen=76))
        return message


def _rendered(template: str, to: str, context: dict[str, Any]) -> _Message:
    subject, _, body = render_to_string(template, context).strip().partition("\n")
    message = _Message(subject.strip(), body.strip() + "\n", to=[to])
    add_html(message, link=context.get("link", ""))
    return message


def add_html(message: EmailMultiAlternatives, *, link: str) -> None:
    """Add the text again as HTML. Only `link` becomes a link, since the rest may be users' text."""
    paragraphs = [part for part in re.split(r"\s*\n\n\s*", str(message.body).strip()) if part]
    context = {"subject": message.subject, "paragraphs": paragraphs, "link": link}
    head = Letterhead()
    mail_rendering.send(Letterhead, letterhead=head)
    look = {"brand": head.name, "accent": head.accent, "logo": head.logo}
    html = render_to_string("tenantry/mail.html", {**context, **look})
    message.attach_alternative(html, "text/html")

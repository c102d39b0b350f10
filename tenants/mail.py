import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.core.mail import EmailMultiAlternatives
from django.template.loader import render_to_string


@dataclass(frozen=True)
class Letterhead:
    name: str = "Tenantry"
    accent: str = "#3b4fd8"  # it must be readable on white
    logo: str = ""  # an absolute URL


_letterheads: list[Callable[[], Letterhead | None]] = []


def register_letterhead(find: Callable[[], Letterhead | None]) -> Callable[[], Letterhead | None]:
    """Add a source of the look of mail. It is asked in the scope that sends the mail."""
    _letterheads.append(find)
    return find


def send_mail(template: str, to: str, context: dict[str, Any]) -> None:
    """Send a plain-text template whose first line is the subject. Call it from a job."""
    subject, _, body = render_to_string(template, context).strip().partition("\n")
    message = EmailMultiAlternatives(subject.strip(), body.strip() + "\n", to=[to])
    add_html(message, link=context.get("link", ""))
    message.send()


def add_html(message: EmailMultiAlternatives, *, link: str) -> None:
    """Add the text again as HTML. Only `link` becomes a link, since the rest may be users' text."""
    paragraphs = [part for part in re.split(r"\s*\n\n\s*", str(message.body).strip()) if part]
    context = {"subject": message.subject, "paragraphs": paragraphs, "link": link}
    head = next((found for find in _letterheads if (found := find())), Letterhead())
    look = {"brand": head.name, "accent": head.accent, "logo": head.logo}
    html = render_to_string("tenantry/mail.html", {**context, **look})
    message.attach_alternative(html, "text/html")

import re
from typing import Any

from django.core.mail import EmailMultiAlternatives
from django.template.loader import render_to_string


def send_mail(template: str, to: str, context: dict[str, Any]) -> None:
    """Send a plain-text template whose first line is the subject. Call it from a job."""
    subject, _, body = render_to_string(template, context).strip().partition("\n")
    message = EmailMultiAlternatives(subject.strip(), body.strip() + "\n", to=[to])
    add_html(message, link=context.get("link", ""))
    message.send()


def add_html(
    message: EmailMultiAlternatives, *, link: str, brand: str = "Tenantry", accent: str = "#3b4fd8"
) -> None:
    """Add the text again as HTML. Only `link` becomes a link, since the rest may be users' text."""
    paragraphs = [part for part in re.split(r"\s*\n\n\s*", str(message.body).strip()) if part]
    context = {"subject": message.subject, "paragraphs": paragraphs, "link": link}
    html = render_to_string("tenantry/mail.html", {**context, "brand": brand, "accent": accent})
    message.attach_alternative(html, "text/html")

from typing import Any

from django.core.mail import EmailMessage
from django.template.loader import render_to_string


def send_mail(template: str, to: str, context: dict[str, Any]) -> None:
    """Send a plain-text template whose first line is the subject. Call it from a job."""
    subject, _, body = render_to_string(template, context).strip().partition("\n")
    EmailMessage(subject.strip(), body.strip() + "\n", to=[to]).send()

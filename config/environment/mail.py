"""The mail settings, in the form that the installed Django wants."""

from pathlib import Path
from typing import Any

import django
import environ
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured

FILES = "django.core.mail.backends.filebased.EmailBackend"
SMTP = "django.core.mail.backends.smtp.EmailBackend"
TIMEOUT_SECONDS = 30

# For each backend, its options in MAILERS and the settings that held them before Django 6.1.
_OPTIONS = {
    FILES: {"file_path": "EMAIL_FILE_PATH"},
    SMTP: {
        "host": "EMAIL_HOST",
        "port": "EMAIL_PORT",
        "username": "EMAIL_HOST_USER",
        "password": "EMAIL_HOST_PASSWORD",
        "use_tls": "EMAIL_USE_TLS",
        "use_ssl": "EMAIL_USE_SSL",
        "timeout": "EMAIL_TIMEOUT",
    },
}


def mail_settings(url: str, folder: Path) -> dict[str, object]:
    """Send through the server that the URL names, or with none, write to the folder."""
    to_files: dict[str, Any] = {"EMAIL_BACKEND": FILES, "EMAIL_FILE_PATH": folder}
    given = _parsed(url) if url else to_files
    backend = given["EMAIL_BACKEND"]
    names = {option: name for option, name in _OPTIONS.get(backend, {}).items() if given.get(name)}
    if django.VERSION < (6, 1):
        return {name: given[name] for name in ("EMAIL_BACKEND", *names.values())}
    options = {option: given[name] for option, name in names.items()}
    return {"MAILERS": {"default": {"BACKEND": backend, "OPTIONS": options}}}


def mail_folder() -> Path | None:
    """Where mail is written, if it is not sent."""
    if mailers := getattr(settings, "MAILERS", None):
        return mailers["default"].get("OPTIONS", {}).get("file_path")
    return getattr(settings, "EMAIL_FILE_PATH", None)


def _parsed(url: str) -> dict[str, Any]:
    # The URL holds a password, so no message repeats any of it.
    refusal = ImproperlyConfigured(
        "TENANTRY_EMAIL_URL must name a mail server, as in smtp+tls://user:password@host:587 "
        "(percent-encode special characters in the password)."
    )
    try:
        given: dict[str, Any] = environ.Env.email_url_config(url)
    except (ValueError, ImproperlyConfigured):
        raise refusal from None
    if given["EMAIL_BACKEND"] == SMTP and not given["EMAIL_HOST"]:
        raise refusal
    usual_port = 465 if given.get("EMAIL_USE_SSL") else 587 if given.get("EMAIL_USE_TLS") else 25
    return given | {
        "EMAIL_PORT": given["EMAIL_PORT"] or usual_port,
        "EMAIL_TIMEOUT": TIMEOUT_SECONDS,
    }

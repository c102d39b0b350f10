"""The entry point of ``manage.py`` and of the installed ``tenantry`` command."""

import os
import signal
import sys
from importlib import import_module

import django
import psycopg
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.db import OperationalError, connection

from .embedded import ServerError


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", f"{__package__}.settings")
    try:
        if not any(argument.startswith(("--settings", "--pythonpath")) for argument in sys.argv):
            _fail_early(sys.argv[1:])
        execute_from_command_line(sys.argv)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except (ImproperlyConfigured, ServerError, OperationalError, psycopg.OperationalError) as error:
        if "--traceback" in sys.argv:
            raise
        sys.exit(_one_line(error))


def _fail_early(arguments: list[str]) -> None:
    # Django would hide a refusal by the settings behind "Unknown command".
    import_module(os.environ["DJANGO_SETTINGS_MODULE"])
    # The worker's own pool bypasses the backend's check of the role, and retries for 30 seconds.
    if arguments[:1] == ["procrastinate"] and not {"-h", "--help"}.intersection(arguments):
        django.setup()
        connection.ensure_connection()
        connection.close()


def _one_line(error: Exception) -> str:
    if isinstance(error, ImproperlyConfigured | ServerError):
        return " ".join(str(error).split())
    reason = str(error).strip().partition("\n")[0]
    return f"Cannot use the database: {' '.join(reason.split())}"

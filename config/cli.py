"""The entry point of ``manage.py`` and of the installed ``tenantry`` command."""

import os
import signal
import sys
from importlib import import_module

import psycopg
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.db import OperationalError

from .embedded import ServerError


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", f"{__package__}.settings")
    try:
        # Django would hide a refusal by the settings behind "Unknown command".
        if not any(argument.startswith("--settings") for argument in sys.argv):
            import_module(os.environ["DJANGO_SETTINGS_MODULE"])
        execute_from_command_line(sys.argv)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except (ImproperlyConfigured, ServerError, OperationalError, psycopg.OperationalError) as error:
        if "--traceback" in sys.argv:
            raise
        sys.exit(_one_line(error))


def _one_line(error: Exception) -> str:
    if isinstance(error, ImproperlyConfigured | ServerError):
        return " ".join(str(error).split())
    reason = str(error).strip().partition("\n")[0]
    return f"Cannot use the database: {' '.join(reason.split())}"

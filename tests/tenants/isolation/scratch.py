"""An app whose models a test rewrites, and then migrates with the real commands."""

import importlib
import sys
from contextlib import contextmanager
from io import StringIO
from textwrap import dedent, indent
from types import SimpleNamespace
from unittest.mock import patch

from django.apps import AppConfig, apps
from django.core.management import call_command
from django.db import connection

from tenants.isolation.checks import check_database

IMPORTS = """
import uuid
from django.db import migrations, models
from tenants.isolation import TenantField, TenantForeignKey, TenantModel
"""


def command(*arguments, **options):
    call_command(*arguments, stdout=(output := StringIO()), **options)
    return output.getvalue()


@contextmanager
def only_tenants_installed():
    """Every migrate renders every installed model, and these tests migrate often."""
    apps.set_available_apps(["tenants", "django.contrib.auth", "django.contrib.contenttypes"])
    try:
        yield
    finally:
        apps.unset_available_apps()


class Scratch:
    def __init__(self, folder):
        self.migrations = folder / "scratch" / "migrations"
        self.migrations.mkdir(parents=True)
        (self.migrations / "__init__.py").touch()
        (self.migrations.parent / "__init__.py").touch()
        self.latest = 0

    @contextmanager
    def installed(self):
        with (
            only_tenants_installed(),
            patch.object(sys, "path", [str(self.migrations.parents[1]), *sys.path]),
        ):
            config = apps.app_configs["scratch"] = AppConfig.create("scratch")
            config.apps = apps
            config.import_models()
            try:
                yield self
            finally:
                del apps.all_models["scratch"]
                for name in [name for name in sys.modules if name.split(".")[0] == "scratch"]:
                    del sys.modules[name]

    def define(self, source):
        apps.all_models["scratch"].clear()
        apps.clear_cache()
        namespace = {"__name__": "scratch.models"}
        exec(IMPORTS + dedent(source), namespace)
        return SimpleNamespace(**namespace)

    def evolve(self, source, answers=()):
        """Replace the models, then run makemigrations, answering its questions, and migrate."""
        models = self.define(source)
        with patch("builtins.input", side_effect=answers):
            command("makemigrations", "scratch")
        self.latest += 1
        self.migrate()
        assert "No changes" in command("makemigrations", "scratch", check=True)
        assert check_database(databases=["default"]) == []
        return models

    def write(self, operations, *, functions="", atomic=True, after=()):
        """Add a migration as a person would write it."""
        [previous] = self.migrations.glob(f"{self.latest:04}_*.py")
        self.latest += 1
        (self.migrations / f"{self.latest:04}_written.py").write_text(
            f"{IMPORTS}{dedent(functions)}\nclass Migration(migrations.Migration):\n"
            f"    atomic = {atomic}\n    dependencies = {[('scratch', previous.stem), *after]}\n"
            f"    operations = [\n{indent(dedent(operations), ' ' * 8)}\n    ]\n"
        )

    def migrate(self, *target):
        importlib.invalidate_caches()
        command("migrate", "scratch", *target)


@contextmanager
def guarded_throughout(*tables):
    """Fails if one of these tables is open after any statement, whatever it is renamed to."""
    raw = connection.connection
    oids = [raw.execute("SELECT %s::regclass::oid", [table]).fetchone()[0] for table in tables]

    def watch(execute, statement, *arguments):
        result = execute(statement, *arguments)
        query = "SELECT bool_and(tenantry_is_guarded(oid)) FROM unnest(%s::oid[]) oid"
        assert raw.execute(query, [oids]).fetchone() == (True,), statement
        return result

    with connection.execute_wrapper(watch):
        yield

import os
from argparse import REMAINDER, ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from django.core.management import CommandError, call_command, get_commands
from django.db import connections

from ...changes import Lock, change
from ...isolation import Scope, WrongTenant, tenant_scope
from ..base import OperatorCommand, find_tenant

# A scope would not confine these, and whoever typed a tenant's name expects it to.
FOR_EVERY_TENANT = {
    *("backup", "check_closure", "flush", "migrate", "procrastinate", "purge_tenants"),
    *("restore", "rotate_secrets_key", "runserver", "test", "testserver", "up"),
}


class Command(OperatorCommand):
    help = "Run another management command in one tenant's scope."
    prints_data = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("tenant", metavar="T", help="A name or UUID.")
        parser.add_argument("command", nargs=REMAINDER, help="The command and its arguments.")

    def handle(self, **options: Any) -> None:
        if not options["command"]:
            raise CommandError("Name a command to run, as in: in_tenant Acme shell")
        name, *arguments = options["command"]
        if name not in get_commands():
            raise CommandError(f"There is no command {name!r}.")
        if name in FOR_EVERY_TENANT:
            raise CommandError(f"{name} works on every tenant, so it cannot run inside one.")
        tenant = find_tenant(options["tenant"])
        with change(self.actor, "Tenant.Get", tenant, lock=Lock.NONE) as c:
            c.record("CommandRunEvent", {"command": name})  # its arguments may hold secrets
        streams = {key: options[key] for key in ("stdout", "stderr") if options.get(key)}
        try:
            with (
                tenant_scope(tenant) as scope,
                _psql_in(scope) if name == "dbshell" else nullcontext(),
            ):
                call_command(name, *arguments, **streams)
        except WrongTenant as error:
            raise CommandError(str(error)) from error


@contextmanager
def _psql_in(scope: Scope) -> Iterator[None]:
    """psql makes a connection of its own, which takes the scope from the environment."""
    if any("options" in each.settings_dict["OPTIONS"] for each in connections.all()):
        raise CommandError("dbshell cannot be given a scope while the database sets `options`.")
    before = os.environ.get("PGOPTIONS", "")
    os.environ["PGOPTIONS"] = f"{before} -c app.tenant_uuid={scope.setting}"
    try:
        yield
    finally:
        os.environ["PGOPTIONS"] = before

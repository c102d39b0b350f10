import json
import os

import pytest
from django.core.management import CommandError

from tenants.isolation import current_scope
from tenants.models import Tenant
from tests.effects import events, nothing_changes
from tests.tenants.conftest import committed, live  # noqa: F401
from tests.tenants.isolation.scratch import command

from ..view_project import with_orders


@pytest.fixture
def cast(cast):
    return with_orders(cast)


def test_a_command_runs_in_the_tenants_scope_and_shows_in_its_log(cast):
    for name, org in (("acme", cast.acme), (str(cast.globex.pk), cast.globex)):
        dumped = command("in_tenant", name, "dumpdata", "testapp.Order", "--indent", "2")
        assert [row["fields"]["title"] for row in json.loads(dumped)] == [org.tenant.name]
        (event,) = events(org.pk, "CommandRunEvent")
        assert (event.data, event.rule) == ({"command": "dumpdata"}, "system")
    assert current_scope() is None


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["Nobody", "check"], "no tenant 'Nobody'"),
        (["Acme"], "Name a command"),
        (["Acme", "frobnicate"], "no command 'frobnicate'"),
        (["Acme", "flush", "--noinput"], "works on every tenant"),
        (["Acme Labs", "check"], "is deleted"),
    ],
)
def test_what_cannot_run_in_a_tenant_is_refused(cast, arguments, complaint):
    Tenant.objects.filter(pk=cast.labs.pk).update(status="deleted")
    with nothing_changes(), pytest.raises(CommandError, match=complaint):
        command("in_tenant", *arguments)


def test_dbshell_sees_the_tenants_rows(live, postgres_bin, monkeypatch, capfd):  # noqa: F811
    monkeypatch.setenv("PATH", f"{postgres_bin}:{os.environ['PATH']}")
    monkeypatch.setenv("PGOPTIONS", "")
    query = ("-XAtc", "SELECT title FROM testapp_order")
    command("in_tenant", str(live.acme.uuid), "dbshell", "--", *query)
    assert {line.split()[0] for line in capfd.readouterr().out.splitlines()} == {"acme"}
    assert os.environ["PGOPTIONS"] == ""

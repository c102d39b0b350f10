import json
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from tenants.models import Tenant
from tests.effects import nothing_changes


@pytest.fixture
def run(tmp_path):
    def call(content, *arguments):
        (path := tmp_path / "tenants.csv").write_bytes(content)
        call.out, call.err = StringIO(), StringIO()
        call_command("import_tenants", path, *arguments, stdout=call.out, stderr=call.err)
        return call.out.getvalue()

    return call


def test_a_file_is_checked_and_then_imported(cast, run):
    content, options = "name;plan\nŁódź;pro".encode("cp1250"), ("--encoding", "cp1250")
    with nothing_changes():
        assert run(content, *options, "--dry-run").splitlines() == [
            *("These columns become attributes: plan.", "Would create 1 tenant.")
        ]
    (created,) = json.loads(run(content, *options, "--parent", "acme", "--json"))["created"]
    tenant = Tenant.objects.get(pk=created["tenantUuid"])
    assert (tenant.name, tenant.parent.name, tenant.provisioned_via) == ("Łódź", "Acme", "command")


def test_errors_are_listed_and_the_command_fails(db, run):
    content = b"name,parent\nA,B\n\n,A"
    with pytest.raises(CommandError, match="2 errors, so nothing was imported"):
        run(content)
    assert run.err.getvalue().splitlines() == [
        "Row 2, parent: There is no tenant 'B' in this file or under SYSTEM.",
        "Row 4, name: The name must not be empty.",
    ]
    with pytest.raises(CommandError):
        run(content, "--json")
    assert [error["row"] for error in json.loads(run.out.getvalue())["errors"]] == [2, 4]


def test_a_missing_file_is_one_line(tmp_path):
    with pytest.raises(CommandError, match=r"Cannot read .*: No such file"):
        call_command("import_tenants", tmp_path / "missing.csv")


def test_a_terminal_gets_a_progress_bar(db, run, monkeypatch, capsys):
    run(b"name\nA")
    assert capsys.readouterr().err.strip() == ""
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    run(b"name\nB\nC")
    assert "2/2" in capsys.readouterr().err

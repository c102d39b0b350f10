import os
import shutil
import subprocess
import sys
import venv

import pytest

from .deployment import ROOT


def test_help_does_not_start_the_database(fresh):
    status, output = fresh.manage("up", "--help")

    assert status == 0
    assert "--demo" in output
    assert not (fresh.data / "postgres").exists()


@pytest.mark.parametrize("command", ["up --port=0", "migrate", "procrastinate worker"])
def test_an_unreachable_database_is_one_line(fresh, tmp_path, command):
    status, output = fresh.manage(*command.split(), DATABASE_URL=f"postgres:///x?host={tmp_path}")

    assert status == 1
    assert output.startswith("Cannot use the database: ")
    assert output.count("\n") == 1


def test_a_bad_database_url_is_one_line(fresh):
    status, output = fresh.manage("up", DATABASE_URL="sqlite:///tenantry.db")

    assert status == 1
    assert output.startswith("DATABASE_URL must name a PostgreSQL database")
    assert output.count("\n") == 1


@pytest.mark.parametrize("command", ["up --port=0", "procrastinate worker"])
def test_a_superuser_is_refused_in_one_line(fresh, superuser_url, command):
    status, output = fresh.manage(*command.split(), DATABASE_URL=superuser_url)

    assert status == 1
    assert "superuser" in output.lower()
    assert output.count("\n") == 1


def test_a_python_without_the_dependencies_hands_over_to_the_checkouts_venv(tmp_path):
    venv.create(tmp_path / "bare", symlinks=True)
    shutil.copy(ROOT / "manage.py", tmp_path)

    def version() -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [tmp_path / "bare" / "bin" / "python", tmp_path / "manage.py", "--version"],
            env=os.environ | {"DJANGO_SETTINGS_MODULE": "config.settings", "PYTHONPATH": str(ROOT)},
            capture_output=True,
            text=True,
        )

    assert version().stderr == "Tenantry's dependencies are not installed: run bin/start first.\n"
    (tmp_path / ".venv").symlink_to(sys.prefix)
    assert version().returncode == 0

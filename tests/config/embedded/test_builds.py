"""Tenantry on the builds of PostgreSQL that the rest of the suite does not start."""

import shutil
import signal
import subprocess

import pytest

from config.embedded.copying import copy_binaries

from ..test_up import get

pytestmark = pytest.mark.servers

UP_WITH_NONE_INSTALLED = """
from config import cli
from config.embedded import binaries

binaries._folders = list
cli.main()
"""


def test_with_none_installed_up_runs_on_the_copy_from_pypi(fresh):
    running = fresh.start("-c", UP_WITH_NONE_INSTALLED, "up", "--port=0")
    running.wait_for("Press Ctrl-C")

    assert "pginstall18" in fresh.postmaster().cmdline()[0]
    assert "PostgreSQL 18" in running.output
    assert get(running.url, "/healthz") == 200
    assert running.stop(signal.SIGINT) == 0


def test_a_conda_environment_in_a_closed_home_runs_with_its_time_zones(fresh, tmp_path):
    if not shutil.which("micromamba"):
        pytest.skip("This needs micromamba.")
    home = tmp_path / "home"
    home.mkdir(mode=0o700)
    conda = home / "conda"
    create = ["micromamba", "create", "-qy", "-p", conda, "-c", "conda-forge", "postgresql"]
    subprocess.run(create, check=True)
    (conda / "lib" / "another-package.so").touch()
    fresh.environment["TENANTRY_POSTGRES_BIN"] = str(conda / "bin")

    answer = fresh.sql(
        "SELECT version() LIKE '%conda%', to_tsvector('english', 'runs'),"
        " timestamptz '2030-07-01 12:00Z' AT TIME ZONE 'Europe/Paris'"
    )

    assert answer == "True 'run':1 2030-07-01 14:00:00"
    assert home.stat().st_mode & 0o777 == 0o700
    assert not list(copy_binaries(conda / "bin", tmp_path / "copy").parent.rglob("another-*"))
    for folder in (home, tmp_path / "copy"):
        shutil.rmtree(folder)

import os
from urllib.parse import urlsplit

import pytest

from ..tenants.isolation.databases import database
from .projects import Project, installation

# These take minutes. CI names them, and runs them against the wheel.
collect_ignore = ["installed"]


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    return installation(tmp_path_factory.mktemp("site-packages"))


@pytest.fixture
def project(installed, tmp_path):
    """An empty folder, with an empty database in DATABASE_URL."""
    python, environment = installed
    (folder := tmp_path / "project").mkdir()
    with database() as name:
        url = urlsplit(os.environ["DATABASE_URL"])._replace(path=f"/{name}").geturl()
        yield Project(folder, python, {**environment, "DATABASE_URL": url})

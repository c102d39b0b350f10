import shutil
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import pytest

from .deployment import Deployment


@pytest.fixture
def fresh(tmp_path: Path) -> Iterator[Deployment]:
    """An installation that has never run, in as awkward a place as an operator might choose."""
    home = tmp_path / "closed home"
    home.mkdir(mode=0o700)
    with closing(Deployment(home / ("long name, " * 12) / "données", tmp_path)) as deployment:
        yield deployment
    shutil.rmtree(home)


@pytest.fixture(scope="session")
def migrated_data(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Path]:
    folder = tmp_path_factory.mktemp("migrated")
    with closing(Deployment(folder / "data", folder)) as deployment:
        status, output = deployment.manage("migrate")
    assert status == 0, output
    yield deployment.data
    shutil.rmtree(folder)


@pytest.fixture
def migrated(fresh: Deployment, migrated_data: Path) -> Deployment:
    shutil.copytree(migrated_data, fresh.data)
    return fresh

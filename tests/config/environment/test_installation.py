import re
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.exceptions import ImproperlyConfigured

from config.environment import installation

from ..deployment import ROOT


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("TENANTRY_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.delenv("TENANTRY_BASE_URL", raising=False)
    return tmp_path / "data"


def test_keys_are_private_stable_and_distinct(data):
    key = installation.generated_key("first")

    assert len(key) >= 50
    assert installation.generated_key("first") == key
    assert installation.generated_key("second") != key
    assert stat.S_IMODE(data.stat().st_mode) == 0o700
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in (data / "keys").iterdir()}
    assert modes == {"first": 0o600, "second": 0o600}


def test_simultaneous_first_uses_agree_on_a_key():
    with ThreadPoolExecutor(16) as pool:
        assert len(set(pool.map(installation.generated_key, ["shared"] * 16))) == 1


def test_an_emptied_key_is_refused(data):
    installation.generated_key("lost")
    (data / "keys" / "lost").write_text("")

    with pytest.raises(ImproperlyConfigured, match="is empty"):
        installation.generated_key("lost")


def test_a_file_is_refused_as_the_data_folder(data):
    data.touch()

    with pytest.raises(ImproperlyConfigured, match="TENANTRY_DATA_DIR"):
        installation.data_dir()


def test_base_url_is_the_configured_else_the_last_served_else_the_default(monkeypatch):
    assert installation.base_url() == "http://127.0.0.1:8000"
    installation.remember_base_url("http://127.0.0.1:9000")
    assert installation.base_url() == "http://127.0.0.1:9000"
    monkeypatch.setenv("TENANTRY_BASE_URL", "https://tenantry.example/")
    assert installation.base_url() == "https://tenantry.example"


def test_database_url_selects_an_external_server(monkeypatch):
    monkeypatch.setenv("DATABASE_URL", "postgres://app:p%40ss@db.example:6432/shop?sslmode=require")

    entry = installation.database()

    assert entry["ENGINE"] == "tenants.isolation.backend"
    assert (entry["USER"], entry["PASSWORD"]) == ("app", "p@ss")
    assert (entry["HOST"], entry["PORT"], entry["NAME"]) == ("db.example", 6432, "shop")
    assert entry["OPTIONS"]["sslmode"] == "require"


@pytest.mark.parametrize(
    "url",
    [
        "sqlite:///hunter2.db",
        "mysql://app:hunter2@db.example/shop",
        "hunter2",
        "postgres://app:hunter2@db.example",
        "postgres://app:hunter2@db.example:port/shop",
        "postgres://app:hunter2@[db.example/shop",
        "postgres://app:hunter2/x@db.example/shop",
    ],
)
def test_a_bad_database_url_is_refused_without_repeating_it(monkeypatch, url):
    monkeypatch.setenv("DATABASE_URL", url)

    with pytest.raises(ImproperlyConfigured, match="DATABASE_URL must") as refusal:
        installation.database()

    assert "hunter2" not in str(refusal.value)


def test_the_docs_list_every_variable_that_the_settings_read():
    source = "".join(path.read_text() for path in (ROOT / "config").rglob("*.py"))
    read = set(re.findall(r'(?:env\.\w+|environ\.get)\(\s*"((?:TENANTRY|DATABASE)_\w+)"', source))
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "reference/settings.md").read_text()))

    assert "TENANTRY_PROXIES" in read
    assert read - listed == set()

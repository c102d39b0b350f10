import sys

import pytest
from django.core.management import CommandError
from django.db import connection
from django.views.debug import ExceptionReporter

from identities.provisioning.models import Provider
from tenants import services
from tenants.encryption import KeyProblem, seal, unseal
from tenants.errors import NotFound
from tenants.isolation import NoTenantScope, subtree_scope, tenant_scope, unscoped
from tenants.links import tenant_path
from tenants.models import Secret
from tenants.secrets import get_secret
from tenants.services import rotation
from tenants.webhooks.models import Webhook
from tests.effects import events, nothing_changes
from tests.factories import OPERATOR

from ..commands import run, run_json

VALUE = " hunter2-é\n"
OLD, NEW = "o" * 32, "n" * 32
everything = unscoped(reason="looking at every row")


def put(org, key="api", value=VALUE):
    org.admin.api.expect(204, "PUT", org.url(f"/secrets/{key}"), {"secretValue": value})


def reveal(org, key="api", status=200):
    return org.admin.api.expect(status, "POST", org.url(f"/secrets/{key}/reveal"))


@pytest.fixture
def key_file(settings, tmp_path):
    path = settings.TENANTRY_SECRETS_KEY_FILE = tmp_path / "keys"
    settings.TENANTRY_SECRETS_KEYS = []
    path.write_bytes(f"\ufeff{OLD}\r\n\r\n".encode())
    return path


def test_a_value_shows_only_in_the_audited_reveal(cast, caplog):
    caplog.set_level("DEBUG")
    acme = cast.acme
    put(acme, value="first")
    put(acme)
    assert reveal(acme) == {"secretKey": "api", "secretValue": VALUE}
    (listed,) = acme.admin.api.items(acme.url("/secrets"))
    assert set(listed) == {"secretKey", "tenantUuid", "createdAt", "updatedAt"}
    (revealed,) = events(acme.tenant, "TenantSecretRevealedEvent")
    assert (revealed.data, revealed.actor["email"]) == ({"secretKey": "api"}, acme.admin.email)
    with everything, connection.cursor() as cursor:
        tables = connection.introspection.table_names()
        cursor.execute(" UNION ALL ".join(f"SELECT t::text FROM {table} t" for table in tables))
        assert "hunter2" not in str(cursor.fetchall()) + caplog.text
    acme.admin.api.expect(204, "DELETE", acme.url("/secrets/api"))
    reveal(acme, status=404)


@pytest.mark.parametrize("page", [False, True], ids=["api", "admin"])
def test_an_error_report_holds_no_value(cast, monkeypatch, page):
    def fail(*args, **kwargs):
        raise RuntimeError

    monkeypatch.setattr(Secret, "save", fail)
    try:
        if page:
            path = tenant_path(cast.acme.pk, "tenantry:secret-new")
            cast.acme.admin.signed_in().post(path, {"key": "api", "value": VALUE})
        put(cast.acme)
    except RuntimeError:
        kind, error, trace = sys.exc_info()
        while "django/core/handlers/base" not in trace.tb_frame.f_code.co_filename:
            trace = trace.tb_next
        report = ExceptionReporter(trace.tb_frame.f_locals["request"], kind, error, trace)
        html = report.get_traceback_html()
    assert "set_secret" in html
    assert "hunter2" not in html


def test_application_code_reads_only_the_tenant_in_scope(cast):
    put(cast.labs)
    with tenant_scope(cast.labs.tenant):
        assert get_secret("api") == VALUE
    with subtree_scope(cast.acme.tenant):
        assert get_secret("api", None) is None
        with pytest.raises(NotFound):
            get_secret("api")
    with everything, pytest.raises(NoTenantScope):
        get_secret("api")


def test_a_ciphertext_is_bound_to_its_tenant_and_key(cast):
    for org, key in ((cast.acme, "api"), (cast.acme, "other"), (cast.globex, "api")):
        put(org, key)
    with everything:
        sealed = Secret.objects.get(tenant=cast.acme.pk, key="api").value
        Secret.objects.update(value=sealed)
    assert reveal(cast.acme)["secretValue"] == VALUE
    assert reveal(cast.acme, "other", 503)["code"] == "secret-damaged"
    assert reveal(cast.globex, status=503)["code"] == "secret-damaged"
    with everything:
        Secret.objects.update(value=sealed[:30] + "AB"[sealed[30] == "A"] + sealed[31:])
    assert reveal(cast.acme, status=503)["code"] == "secret-damaged"


def test_the_column_refuses_plain_text(cast):
    with tenant_scope(cast.acme.tenant), pytest.raises(ValueError, match="seal"):
        Secret.objects.create(key="api", value="plain")


def test_a_missing_or_wrong_key_is_a_clear_error(cast, settings, key_file):
    put(cast.acme)
    settings.TENANTRY_SECRETS_KEYS = [NEW]
    assert reveal(cast.acme, status=503)["code"] == "secrets-key-wrong"
    with pytest.raises(CommandError, match="could not be read: 1"):
        run("rotate_secrets_key")
    settings.TENANTRY_SECRETS_KEYS = ["short"]
    assert "32 characters" in reveal(cast.acme, status=503)["detail"]
    settings.TENANTRY_SECRETS_KEYS = []
    assert reveal(cast.acme)["secretValue"] == VALUE
    key_file.unlink()
    assert "TENANTRY_SECRETS_KEY_FILE" in reveal(cast.acme, status=503)["detail"]
    settings.TENANTRY_SECRETS_KEY_FILE = ""
    with nothing_changes(), pytest.raises(KeyProblem, match="TENANTRY_SECRETS_KEYS"):
        services.set_secret(actor=OPERATOR, tenant=cast.acme.pk, key="api", value="x")


def test_bad_keys_and_values_are_refused(cast, monkeypatch):
    api, acme = cast.acme.admin.api, cast.acme
    put(acme)
    monkeypatch.setattr("tenants.services.secrets.MAX_SECRETS", 1)
    with nothing_changes():
        for key, value in (("k" * 101, "x"), ("%00", "x"), ("%20k", "x"), ("k", "é" * 40_000)):
            api.refused(400, "PUT", acme.url(f"/secrets/{key}"), {"secretValue": value})
        api.refused(404, "DELETE", acme.url("/secrets/%00"))
        full = api.refused(409, "PUT", acme.url("/secrets/second"), {"secretValue": "x"})
        assert full == "too-many-secrets"
    put(acme, value="replaced")


def test_rotating_keys_given_as_a_setting(cast, settings, monkeypatch):
    monkeypatch.setattr(rotation, "BATCH", 2)
    settings.TENANTRY_SECRETS_KEYS = [OLD]
    orgs = [cast.acme, cast.globex, cast.initech]
    for org in orgs:
        put(org)
    settings.TENANTRY_SECRETS_KEYS = [NEW, OLD]
    assert reveal(cast.acme)["secretValue"] == VALUE
    assert [run_json("rotate_secrets_key")["rewritten"] for _ in range(2)] == [3, 0]
    settings.TENANTRY_SECRETS_KEYS = [NEW]
    assert [reveal(org)["secretValue"] for org in orgs] == [VALUE] * 3


def test_rotating_a_key_file_keeps_old_keys_until_told(cast, key_file):
    put(cast.acme)
    key_file.chmod(0o640)
    assert run_json("rotate_secrets_key")["rewritten"] == 1
    new, old = key_file.read_text().split()
    assert (old, key_file.stat().st_mode & 0o777) == (OLD, 0o640)
    assert run_json("rotate_secrets_key", "--forget-old-keys")["keysForgotten"] == 1
    assert key_file.read_text().split() == [new]
    assert reveal(cast.acme)["secretValue"] == VALUE


def test_a_key_still_in_use_is_not_forgotten(cast, key_file):
    put(cast.acme)
    key_file.write_text(f"{NEW}\n{OLD}\n")
    with pytest.raises(CommandError, match="still in use"):
        run("rotate_secrets_key", "--forget-old-keys")
    assert OLD in key_file.read_text()


def test_a_value_set_during_a_rotation_stands(cast, key_file, monkeypatch):
    def overtaken(*arguments):
        put(cast.acme, value="newer")
        seal(*arguments)

    put(cast.acme)
    monkeypatch.setattr(rotation, "seal", overtaken)
    assert run_json("rotate_secrets_key")["rewritten"] == 0
    assert reveal(cast.acme)["secretValue"] == "newer"


def test_rotation_covers_the_secrets_of_other_apps(cast, settings):
    settings.TENANTRY_SECRETS_KEYS = [OLD]
    webhook = Webhook(url="https://hooks.example.test", event_types=["*"], maker={})
    columns = [(webhook, "secret"), (Provider(slug="idp", jwks={"keys": []}), "client_secret")]
    with tenant_scope(cast.acme.pk):
        for row, name in columns:
            seal(row, name, VALUE)
            row.save()
    settings.TENANTRY_SECRETS_KEYS = [NEW, OLD]
    assert run_json("rotate_secrets_key")["rewritten"] == 2
    settings.TENANTRY_SECRETS_KEYS = [NEW]
    with tenant_scope(cast.acme.pk):
        assert [unseal(type(row).objects.get(), name) for row, name in columns] == [VALUE] * 2


def test_a_key_is_measured_as_it_is_stored(cast):
    api, body = cast.acme.admin.api, {"secretValue": VALUE}
    api.expect(204, "PUT", cast.acme.url("/secrets/" + "e%CC%81" * 50), body)
    api.refused(400, "PUT", cast.acme.url("/secrets/" + "e%CC%81" * 51), body)

import shutil

import pytest
from allauth.mfa.models import Authenticator
from django.core.management import CommandError, call_command
from django.test import Client

from tenants import SYSTEM_TENANT_UUID
from tenants.encryption.keys import key_file
from tenants.services.rotation import rotate_secrets_key
from tests.effects import events
from tests.factories import OPERATOR, PASSWORD, PersonFactory

from .authenticators import ACTIVATE, code_for, enrol


@pytest.fixture
def ann(db):
    return PersonFactory(email="ann@example.test")


def gets_in(ann, code=None):
    client = Client()
    client.post("/accounts/login/", {"login": ann.email, "password": PASSWORD})
    if code:
        client.post("/accounts/2fa/authenticate/", {"code": code})
    return client.get("/api/accounts/me").status_code == 200


def test_once_it_is_on_a_password_needs_a_fresh_code(ann, django_capture_on_commit_callbacks):
    client = ann.signed_in()
    assert ACTIVATE.encode() in client.get("/admin/account/").content
    assert client.get(ACTIVATE)["Location"].startswith("/accounts/reauthenticate/")
    assert gets_in(ann)
    with django_capture_on_commit_callbacks(execute=True):
        secret = enrol(client)
    code = code_for(secret)
    attempts = (None, code_for(secret, 5), code, code)
    assert [gets_in(ann, each) for each in attempts] == [False, False, True, False]
    recovery = client.get("/accounts/2fa/recovery-codes/").context["unused_codes"][0]
    assert [gets_in(ann, recovery) for _ in range(2)] == [True, False]
    assert b"/accounts/2fa/totp/deactivate/" in client.get("/admin/account/").content
    client.post("/accounts/2fa/totp/deactivate/")
    assert gets_in(ann)
    log = [event.type for event in events(SYSTEM_TENANT_UUID) if "Factor" in event.type]
    assert log == ["SecondFactorAddedEvent", "SecondFactorRemovedEvent"]


def test_guessing_is_cut_short(ann):
    secret = enrol(ann.signed_in())
    client = Client()
    client.post("/accounts/login/", {"login": ann.email, "password": PASSWORD})
    for periods in (*range(5, 15), 0):
        client.post("/accounts/2fa/authenticate/", {"code": code_for(secret, periods)})
    assert client.get("/api/accounts/me").status_code == 401


def test_its_secrets_are_encrypted_and_follow_a_new_key(ann, settings, tmp_path):
    settings.TENANTRY_SECRETS_KEY_FILE = shutil.copy(key_file(), tmp_path)
    secret = enrol(ann.signed_in())
    assert secret not in repr(list(Authenticator.objects.values_list("data")))
    assert rotate_secrets_key(actor=OPERATOR).rewritten == 2
    assert rotate_secrets_key(actor=OPERATOR, forget_old_keys=True).keys_forgotten == 1
    assert gets_in(ann, code_for(secret))


def test_an_operator_resets_a_lost_one(ann):
    enrol(ann.signed_in())
    call_command("reset_second_factor", ann.email)
    assert gets_in(ann)
    with pytest.raises(CommandError, match="has no second factor"):
        call_command("reset_second_factor", ann.email)

"""CI runs these on a Django with the EMAIL_ settings and on one with MAILERS."""

import json
import subprocess
import sys

import pytest
from django.core.exceptions import ImproperlyConfigured

from config.environment.mail import mail_settings

SCRIPT = """
import json, sys
from pathlib import Path
from django.conf import settings
from django.core import mail
from config.environment.mail import mail_folder, mail_settings

settings.configure(**mail_settings(sys.argv[1], Path(sys.argv[2])))
backend = mail.mailers.default if hasattr(mail, "mailers") else mail.get_connection()
print(json.dumps({**vars(backend), "folder": mail_folder()}, default=str))
"""


def backend(url, folder):
    command = [sys.executable, "-W", "error", "-c", SCRIPT, url, folder]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def test_a_url_configures_the_server_without_a_deprecation_warning(tmp_path):
    made = backend("smtp+tls://ann:p%40ss@localhost", tmp_path)

    names = ("host", "port", "username", "password", "use_tls", "timeout", "folder")
    assert [made[name] for name in names] == ["localhost", 587, "ann", "p@ss", True, 30, None]


def test_without_one_mail_goes_to_the_folder(tmp_path):
    made = backend("", tmp_path)

    assert made["file_path"] == made["folder"] == str(tmp_path)


@pytest.mark.parametrize("url", ["smtp://", "secret", "smtp://ann:secret@host:port", "x://secret"])
def test_a_bad_url_is_refused_without_being_repeated(url, tmp_path):
    with pytest.raises(ImproperlyConfigured, match="TENANTRY_EMAIL_URL") as refusal:
        mail_settings(url, tmp_path)
    assert "secret" not in str(refusal.value)

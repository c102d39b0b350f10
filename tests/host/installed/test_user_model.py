"""A project whose user model is as far from Django's as it may be."""

import shutil
from textwrap import dedent

from tests.config.deployment import ROOT

MODELS = """
from uuid import uuid4

from django.contrib.auth.base_user import AbstractBaseUser
from django.db import models

from tenants.isolation import TenantModel


class Contact(models.Model):
    key = models.UUIDField(primary_key=True, default=uuid4)
    mail = models.EmailField(null=True, db_column="Mail Address")


class User(Contact, AbstractBaseUser):
    login = models.CharField(max_length=100, unique=True)
    has_left = models.BooleanField(default=False)

    USERNAME_FIELD = "login"
    EMAIL_FIELD = "mail"

    @property
    def is_active(self):
        return not self.has_left


class Note(TenantModel):
    author = models.ForeignKey(User, models.CASCADE)
"""
URLS = """
from django.urls import include, path
from tenants.admin import site

urlpatterns = [path("", include("tenants.urls")), path("console/", site.urls)]
"""
RENAMING = """
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("accounts", "0001_initial")]
    operations = [
        migrations.AlterField("contact", "mail", models.TextField(null=True)),
        migrations.RenameField("contact", "mail", "post"),
        migrations.RunSQL("UPDATE accounts_contact SET post = replace(post, 'pat@', 'moved@')"),
    ]
"""
PRELUDE = """
import django; django.setup()
from accounts.models import Contact, Note, User
from identities.models import Identity
from tenantry.testing import PersonFactory, TenantFactory
from tenants.isolation import tenant_scope, unscoped

def address():
    with unscoped(reason="the test has one tenant"):
        account = Identity.objects.get(account__user__login="desk@example.test").account
    return account.email, account.email_verified
"""


def test_an_inherited_address_a_uuid_key_and_a_property_through_later_migrations(project):
    def run(code):
        project.run("-c", PRELUDE + dedent(code))

    example = ROOT / "examples" / "invoicing"
    shutil.copytree(example / "config", project.folder / "config")
    shutil.copy(example / "manage.py", project.folder)
    app = project.folder / "accounts"
    app.mkdir()
    (app / "models.py").write_text(MODELS)
    (app / "__init__.py").touch()
    (project.folder / "config" / "urls.py").write_text(URLS)
    project.append("config/settings.py", "INSTALLED_APPS.remove('billing'); ALLOWED_HOSTS = ['*']")
    project.environment["DJANGO_SETTINGS_MODULE"] = "config.settings"
    project.run("manage.py", "makemigrations", "accounts")
    project.run("manage.py", "migrate")

    run("""
        acme = TenantFactory()
        admin = PersonFactory(tenant=acme, groups=["Administrators"])
        pat = PersonFactory(tenant=acme, email="desk@example.test", groups=["Administrators"])
        assert address() == ("desk@example.test", True)
        Contact.objects.filter(pk=pat.user.pk).update(mail=None)
        assert address() == ("", False)
        User.objects.filter(pk=pat.user.pk).update(mail="Pat@example.test")
        assert pat.api.read("/api/accounts/me")["email"] == "pat@example.test"

        User.objects.filter(pk=pat.user.pk).update(has_left=True, mail="pat@example.test")
        at = f"/api/tenants/{acme.pk}"
        assert [i["deactivated"] for i in admin.api.items(f"{at}/identities")] == [False, True]
        assert [entry["email"] for entry in admin.api.items(f"{at}/access")] == [admin.email]
        assert admin.api.read(f"{at}/usage")["totals"]["people"] == 1
        with tenant_scope(acme):
            Note.objects.create(author=pat.user)
    """)

    (app / "migrations" / "0002_renaming.py").write_text(RENAMING)
    renamed = MODELS.replace('"mail"', '"post"').replace(
        "mail = models.Email", "post = models.Text"
    )
    (app / "models.py").write_text(renamed.replace(', db_column="Mail Address"', ""))
    project.run("manage.py", "migrate")
    run("""
        assert address() == ("moved@example.test", False)
        pat = User.objects.filter(has_left=True)
        pat.update(post="last@example.test")
        assert address() == ("last@example.test", False)
        counts = pat.delete()[1]
        assert [counts[f"accounts.{name}"] for name in ("User", "Contact", "Note")] == [1, 1, 1]
    """)

    project.run("manage.py", "migrate", "identities", "zero")
    run('assert Contact.objects.update(post="free@example.test") == 1')

"""Each step that a project can leave out is named by one check."""

import pytest
from django.apps import apps
from django.conf import settings
from django.contrib import admin
from django.contrib.admin.sites import all_sites
from django.contrib.auth.models import User
from django.core import checks
from django.test import override_settings
from django.urls import include, path

from tenants import checks as setup_checks
from tenants.admin import TenantScopedAdmin, site
from tenants.api import TenantRouter, TenantScopedViewSet

from ..testapp.models import Country, Label

API, ADMIN = path("", include("tenants.urls")), path("console/", site.urls)
SIGN_IN = path("accounts/", include("identities.login_urls"))


def found(**overrides):
    ours = [each for each in vars(setup_checks).values() if hasattr(each, "tags")]
    assert set(ours) <= checks.registry.registry.registered_checks
    with override_settings(**overrides):
        return {message.id: message for check in ours for message in check()}


def routed(*routes):
    return {
        "ROOT_URLCONF": type("Urls", (), {"urlpatterns": routes}),
        "LOGIN_URL": "/accounts/login/",
    }


def test_a_complete_project_passes():
    assert found() == {}
    assert found(**routed(API, ADMIN, SIGN_IN)) == {}
    assert found(LOGIN_URL="https://sign-in.example.test/") == {}


@pytest.mark.parametrize(
    ("overrides", "id", "hint"),
    [
        ({"MIDDLEWARE": ["not.there"]}, "E021", "tenants.middleware.TenantMiddleware"),
        (routed(ADMIN, SIGN_IN), "E022", 'include("tenants.urls")'),
        (routed(API, SIGN_IN), "E023", "site.urls"),
        (routed(API, ADMIN), "W024", "identities.login_urls"),
        ({"LOGIN_URL": "no_such_name"}, "W024", "sign-in page"),
        ({"TENANTRY_BASE_URL": ""}, "E025", "TENANTRY_BASE_URL"),
        ({"TENANTRY_BASE_URL": "app.example.test"}, "E025", "https://"),
        ({"TEMPLATES": [{**settings.TEMPLATES[0], "DIRS": [], "APP_DIRS": False}]}, "E026", "APP"),
        ({"TENANTRY_SECRETS_KEY_FILE": "", "TENANTRY_SECRETS_KEYS": []}, "W032", "SECRETS_KEYS"),
        ({"USE_TZ": False}, "E027", "USE_TZ"),
        ({"AUTH_USER_MODEL": "testapp.Label"}, "E028", "Do not make the user model a TenantModel"),
    ],
)
def test_a_missing_step_is_named(overrides, id, hint):
    messages = found(**overrides)

    assert list(messages) == [f"tenantry.{id}"]
    assert hint in messages[f"tenantry.{id}"].hint


@pytest.mark.parametrize("name", setup_checks.REQUIRED_APPS)
def test_a_missing_app_is_named(name, monkeypatch):
    monkeypatch.setattr(apps, "is_installed", lambda other: other != name)

    assert [error.hint for error in setup_checks.check_apps()] == [
        f"Add {name!r} to INSTALLED_APPS."
    ]


def test_a_user_model_needs_an_address(monkeypatch):
    monkeypatch.setattr(User, "EMAIL_FIELD", "missing")

    assert list(found()) == ["tenantry.E028"]


@pytest.mark.parametrize(("base", "ids"), [(admin.ModelAdmin, ["W029"]), (TenantScopedAdmin, [])])
def test_an_admin_for_tenant_data_must_be_scoped(base, ids):
    own = admin.AdminSite(name="own")
    try:
        own.register(Country)
        own.register(Label, base)
        assert list(found()) == [f"tenantry.{id}" for id in ids]
    finally:
        all_sites.discard(own)


@pytest.mark.parametrize(
    ("model", "domain", "ids"),
    [(Label, "", []), (Country, "", ["E030"]), (Label, "Group", ["E031"])],
)
def test_a_scoped_viewset_needs_tenant_data_of_its_own_domain(model, domain, ids, monkeypatch):
    monkeypatch.setattr(model, "permission_domain", domain, raising=False)
    router = TenantRouter()
    router.register("x", type("Rows", (TenantScopedViewSet,), {"queryset": model.objects.all()}))

    messages = found(**routed(API, ADMIN, SIGN_IN, path("", include(router.urls))))

    assert list(messages) == [f"tenantry.{id}" for id in ids]

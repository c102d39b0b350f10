"""The settings of one contender's process."""

import os
from typing import Any

import environ

_name = os.environ["CONTENDER"]
_ENGINES = {
    "tenantry": "tenants.isolation.backend",
    "rls": "django_rls.backends.postgresql",
    "schemas": "django_tenants.postgresql_backend",
}


def _database(variable: str, engine: str = "django.db.backends.postgresql") -> dict[str, Any]:
    return {**environ.Env().db(variable), "ENGINE": engine, "CONN_MAX_AGE": None}


if _name == "tenantry":
    from config.settings import *  # noqa: F403
    from config.settings import INSTALLED_APPS, LOGGING

    INSTALLED_APPS = [*INSTALLED_APPS, "benchmarks.shop"]
    LOGGING["loggers"]["tenantry"]["level"] = "WARNING"
else:
    SECRET_KEY = "for the benchmarks only"
    ALLOWED_HOSTS = ["localhost"]
    DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
    INSTALLED_APPS = ["benchmarks.orgs", "benchmarks.shop"]

DATABASES = {"default": _database("DATABASE_URL", *filter(None, [_ENGINES.get(_name)]))}
MIGRATION_MODULES = {"orgs": "made.orgs", "shop": "made.shop"}
ROOT_URLCONF = f"benchmarks.{'project' if _name == 'tenantry' else 'contenders.plain'}"

if _name == "tenantry":
    # The same tables, for a role that no policy binds.
    DATABASES["bare"] = _database("SUPERUSER_URL")
elif _name == "plain":
    INSTALLED_APPS += [f"django.contrib.{app}" for app in ("auth", "contenttypes", "sessions")]
    INSTALLED_APPS += ["rest_framework", "rest_framework.authtoken"]
    # Those of `django-admin startproject`.
    MIDDLEWARE = [
        "django.middleware.security.SecurityMiddleware",
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.middleware.common.CommonMiddleware",
        "django.middleware.csrf.CsrfViewMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
        "django.contrib.messages.middleware.MessageMiddleware",
        "django.middleware.clickjacking.XFrameOptionsMiddleware",
    ]
elif _name == "rls":
    INSTALLED_APPS += ["django_rls"]
    DJANGO_RLS = {"AUTO_ENABLE_RLS": False}  # once the rows are in
elif _name == "boundary":
    INSTALLED_APPS += ["boundary"]
    BOUNDARY_TENANT_MODEL = "orgs.Org"
elif _name == "schemas":
    SHARED_APPS = ["django_tenants", "benchmarks.orgs", "django.contrib.contenttypes"]
    TENANT_APPS = ["benchmarks.shop"]
    INSTALLED_APPS = SHARED_APPS + TENANT_APPS
    DATABASE_ROUTERS = ["django_tenants.routers.TenantSyncRouter"]
    TENANT_MODEL, TENANT_DOMAIN_MODEL = "orgs.Org", "orgs.Domain"
    TENANT_LIMIT_SET_CALLS = True

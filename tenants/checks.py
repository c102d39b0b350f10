"""System checks that name each step of docs/developers/adoption.md that a project has left out."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from django.apps import AppConfig, apps
from django.conf import settings
from django.contrib.admin.sites import all_sites
from django.contrib.auth import get_user_model
from django.core import checks
from django.core.management import find_commands, get_commands, load_command_class
from django.shortcuts import resolve_url
from django.template import TemplateDoesNotExist
from django.template.loader import get_template
from django.urls import (
    NoReverseMatch,
    URLPattern,
    URLResolver,
    get_resolver,
    get_script_prefix,
    is_valid_path,
    reverse,
)
from django.utils.module_loading import import_string

from .access.permissions import PLATFORM_DOMAINS
from .conf import setting
from .encryption.keys import KeyProblem, key_ring
from .files import file_fields
from .isolation.fields import is_tenant_owned
from .services.records import domain_of

Messages = list[checks.CheckMessage]

REQUIRED_APPS = {
    "identities": "people, groups and tokens",
    "procrastinate.contrib.django": "its jobs",
    "django.contrib.postgres": "its array columns",
    "django.contrib.admin": "its admin",
}
APPS_WITH_SECRETS = ("tenants.webhooks", "identities.provisioning")
# Django's commands that ours replace, and what happens without them.
REPLACED_COMMANDS = {
    "dumpdata": "it cannot read tenants' rows",
    "loaddata": "it cannot write tenants' rows",
    "migrate": "pre_migrate and post_migrate handlers have no scope",
}
MIDDLEWARE = "tenants.middleware.TenantMiddleware"
# A route of each part that a project mounts, and the line that mounts it.
ROUTES = {
    "tenant-lookup": ("tenantry.E022", "API is", '"", include("tenants.urls")'),
    "tenantry:index": ("tenantry.E023", "admin is", '"console/", tenants.admin.site.urls'),
}


@checks.register()
def check_apps(**kwargs: Any) -> Messages:
    return [
        checks.Error(
            f"Tenantry needs the app {name!r} for {purpose}.",
            hint=f"Add {name!r} to INSTALLED_APPS.",
            id="tenantry.E020",
        )
        for name, purpose in REQUIRED_APPS.items()
        if not apps.is_installed(name)
    ]


@checks.register()
def check_middleware(**kwargs: Any) -> Messages:
    ours = import_string(MIDDLEWARE)
    if any(isinstance(each, type) and issubclass(each, ours) for each in _middleware()):
        return []
    return [
        checks.Error(
            "Without Tenantry's middleware, a request could inherit a scope from the one before, "
            "and the admin has no tenants.",
            hint=f"Add {MIDDLEWARE!r} to MIDDLEWARE, before any that uses tenant data.",
            id="tenantry.E021",
        )
    ]


def _middleware() -> Iterator[object]:
    for path in settings.MIDDLEWARE:
        try:
            yield import_string(path)
        except ImportError:
            continue  # Django reports it as the server starts


@checks.register(checks.Tags.urls)
def check_routes(**kwargs: Any) -> Messages:
    if not getattr(settings, "ROOT_URLCONF", None):
        return []
    messages: Messages = []
    for name, (id, subject, arguments) in ROUTES.items():
        try:
            reverse(name)
        except NoReverseMatch:
            hint = f"Add path({arguments}) to urlpatterns."
            messages.append(checks.Error(f"Tenantry's {subject} not routed.", hint=hint, id=id))
    if not _has_sign_in():
        messages.append(
            checks.Warning(
                "LOGIN_URL leads to no page, so nobody can sign in to Tenantry's admin.",
                hint="Set it to your sign-in page. If you have none, add "
                'path("accounts/", include("identities.login_urls")) to urlpatterns.',
                id="tenantry.W024",
            )
        )
    return messages


def _has_sign_in() -> bool:
    try:
        url = urlsplit(resolve_url(settings.LOGIN_URL))
    except NoReverseMatch:
        return False
    path = "/" + url.path.removeprefix(get_script_prefix()).lstrip("/")
    return bool(url.netloc or is_valid_path(path) or is_valid_path(f"{path}/"))


@checks.register()
def check_base_url(**kwargs: Any) -> Messages:
    try:
        url = urlsplit(str(setting("BASE_URL")))
        if url.scheme in ("http", "https") and url.hostname:
            return []
    except ValueError:
        pass
    return [
        checks.Error(
            "The links in Tenantry's mail need the site's address.",
            hint='Set TENANTRY_BASE_URL, as in "https://app.example.com".',
            id="tenantry.E025",
        )
    ]


@checks.register(checks.Tags.templates)
def check_templates(**kwargs: Any) -> Messages:
    try:
        get_template("tenantry/document.html")
    except TemplateDoesNotExist:
        hint = "Set APP_DIRS in TEMPLATES, or add the app_directories loader."
        return [checks.Error("Tenantry's templates are not found.", hint=hint, id="tenantry.E026")]
    return []


@checks.register()
def check_time_zones(**kwargs: Any) -> Messages:
    if settings.USE_TZ:
        return []
    message = "Tokens, invitations and trust expire at times that need a time zone."
    return [checks.Error(message, hint="Set USE_TZ = True.", id="tenantry.E027")]


@checks.register(checks.Tags.security)
def check_secrets_key(**kwargs: Any) -> Messages:
    """A project that stores no secrets needs no key, but these apps do nothing without one."""
    needing = [name for name in APPS_WITH_SECRETS if apps.is_installed(name)]
    try:
        if needing:
            key_ring()
    except KeyProblem as problem:
        message = f"The app {needing[0]!r} stores secrets. {problem.detail}"
        hint = "Make a key with secrets.token_urlsafe(48), and list it in TENANTRY_SECRETS_KEYS."
        return [checks.Warning(message, hint=hint, id="tenantry.W032")]
    return []


@checks.register(checks.Tags.models)
def check_user_model(**kwargs: Any) -> Messages:
    model: Any = get_user_model()
    if is_tenant_owned(model):
        message = "A user signs in before any tenant is known, and may belong to several."
        hint = "Do not make the user model a TenantModel. An identity ties a user to a tenant."
    elif model.get_email_field_name() not in {field.name for field in model._meta.fields}:
        message = "Tenantry invites and finds people by e-mail address, and this model has none."
        hint = "Add a field named 'email', or name yours in the model's EMAIL_FIELD."
    else:
        return []
    return [checks.Error(message, hint=hint, obj=model, id="tenantry.E028")]


@checks.register(checks.Tags.urls)
def check_viewsets(**kwargs: Any) -> Messages:
    from .api import TenantScopedViewSet

    routes = get_resolver().url_patterns if getattr(settings, "ROOT_URLCONF", None) else []
    messages: Messages = []
    for viewset in dict.fromkeys(_view_classes(routes)):
        if not issubclass(viewset, TenantScopedViewSet):
            continue
        if viewset.queryset is None and viewset.serializer_class is None:
            continue  # it chooses its model for each request
        model = viewset().model
        if not is_tenant_owned(model):
            message = f"{model._meta.label} has no tenant, so every tenant would share its rows."
            hint = "Make it a TenantModel. For shared rows, subclass TenantViewSet instead."
            messages.append(checks.Error(message, hint, viewset, "tenantry.E030"))
        elif not viewset.permission_domain and domain_of(model) in PLATFORM_DOMAINS:
            message = f"The permissions {domain_of(model)}.* are Tenantry's own."
            hint = "Set permission_domain on the model to another name."
            messages.append(checks.Error(message, hint, viewset, "tenantry.E031"))
    return messages


def _view_classes(routes: Iterable[URLPattern | URLResolver]) -> Iterator[type]:
    for route in routes:
        if isinstance(route, URLResolver):
            yield from _view_classes(route.url_patterns)
        elif isinstance(view := getattr(getattr(route, "callback", None), "cls", None), type):
            yield view


@checks.register(checks.Tags.admin)
def check_model_admins(**kwargs: Any) -> Messages:
    from .admin import TenantScopedAdmin

    return [
        checks.Warning(
            f"{model._meta.label} belongs to tenants, so this admin will raise NoTenantScope.",
            hint="Base it on tenants.admin.TenantScopedAdmin. If it enters a scope itself, "
            "silence this check.",
            obj=type(model_admin),
            id="tenantry.W029",
        )
        for site in all_sites
        for model, model_admin in site._registry.items()
        if is_tenant_owned(model) and not isinstance(model_admin, TenantScopedAdmin)
    ]


@checks.register()
def check_commands(**kwargs: Any) -> Messages:
    """Of two apps with a command of one name, Django silently runs the earlier one's."""
    messages: Messages = []
    for app in apps.get_app_configs():
        found = [] if app.name == "tenants" else find_commands(str(Path(app.path, "management")))
        for name in sorted(REPLACED_COMMANDS.keys() & found):
            running = get_commands()[name]
            ours = import_string(f"tenants.management.commands.{name}.Command")
            if running == "tenants":
                message = f"Tenantry's {name} command hides that of {app.name}."
            elif running == app.name and not isinstance(load_command_class(running, name), ours):
                effect = REPLACED_COMMANDS[name]
                message = f"The {name} command of {app.name} hides Tenantry's, so {effect}."
            else:
                continue
            hint = (
                f"Have a {name} command that derives from {ours.__module__}.Command, in an app "
                "before 'tenants' in INSTALLED_APPS."
            )
            messages.append(checks.Warning(message, hint=hint, id="tenantry.W033"))
    return messages


@checks.register(checks.Tags.models)
def check_upload_paths(app_configs: Sequence[AppConfig] | None = None, **kwargs: Any) -> Messages:
    """Warn of a fixed `upload_to`. A project's own function may well name the tenant."""
    return [
        checks.Warning(
            "All tenants' files share one folder, where a name can collide with another tenant's.",
            hint="Set upload_to=tenants.files.TenantPath(...).",
            obj=field,
            id="tenantry.W050",
        )
        for field in file_fields()
        if app_configs is None or field.model._meta.app_config in app_configs
        if not callable(field.upload_to)
    ]

"""Settings of the standalone deployment, from the environment and the data folder."""

from pathlib import Path
from urllib.parse import urlsplit

import environ

from .environment import installation
from .environment.mail import mail_settings

env = environ.Env()

DEBUG = False
SECRET_KEY = env.str("TENANTRY_SECRET_KEY", "") or installation.generated_key("secret-key")
TENANTRY_SECRETS_KEYS = env.list("TENANTRY_SECRETS_KEYS", default=[])
if not TENANTRY_SECRETS_KEYS:
    TENANTRY_SECRETS_KEY_FILE = installation.secrets_key_file()
TENANTRY_BASE_URL = installation.base_url()
ALLOWED_HOSTS = env.list(
    "TENANTRY_ALLOWED_HOSTS",
    default=["127.0.0.1", "localhost", "[::1]", urlsplit(TENANTRY_BASE_URL).hostname],
)
TENANTRY_WEBHOOK_ALLOWED_NETWORKS = env.list("TENANTRY_WEBHOOK_ALLOWED_NETWORKS", default=[])
TENANTRY_SUBDOMAIN_BASE = env.str("TENANTRY_SUBDOMAIN_BASE", "")
TENANTRY_DNS_SERVERS = env.list("TENANTRY_DNS_SERVERS", default=[])

INSTALLED_APPS = [
    __package__,
    "tenants",
    "tenants.aggregates",
    "tenants.webhooks",
    "tenants.branding",
    "tenants.domains",
    "identities",
    "identities.provisioning",
    "bridges",
    "trust",
    "django.contrib.admin.apps.SimpleAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.postgres",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "procrastinate.contrib.django",
    "rest_framework",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "tenants.middleware.TenantMiddleware",
    f"{__package__}.middleware.GuardMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "identities.provisioning.middleware.ProviderSessionMiddleware",
]

ROOT_URLCONF = f"{__package__}.urls"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
TIME_ZONE = "UTC"

_reuse = {"CONN_MAX_AGE": env.int("TENANTRY_CONN_MAX_AGE", 600), "CONN_HEALTH_CHECKS": True}
DATABASES = {"default": {**_reuse, **installation.database()}}
if _replicas := installation.replicas():
    DATABASES |= {alias: {**_reuse, **entry} for alias, entry in _replicas.items()}
    DATABASE_ROUTERS = ["tenants.replicas.ReplicaRouter"]
    TENANTRY_REPLICAS = list(_replicas)
# Sign-in rate limits live in the cache, so every process must share it.
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "tenantry_cache",
        "OPTIONS": {"MAX_ENTRIES": 100_000},
    }
}

_checkout = installation.checkout()
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_checkout / "templates"] if _checkout else [],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True
MEDIA_ROOT: Path = installation.data_dir() / "uploads"
FILE_UPLOAD_PERMISSIONS = 0o600
FILE_UPLOAD_DIRECTORY_PERMISSIONS = 0o700

# Behind a proxy, these say how many proxies add to X-Forwarded-For, and make its scheme count.
_proxies = env.int("TENANTRY_PROXIES", 0)
ALLAUTH_TRUSTED_PROXY_COUNT = _proxies
if _proxies:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
if TENANTRY_BASE_URL.startswith("https://"):
    CSRF_TRUSTED_ORIGINS = [f"https://{urlsplit(TENANTRY_BASE_URL).netloc}"]
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_SSL_REDIRECT = bool(_proxies)
    SECURE_REDIRECT_EXEMPT = ["^healthz$"]
    SECURE_HSTS_SECONDS = env.int("TENANTRY_HSTS_SECONDS", 365 * 24 * 3600)
    SECURE_HSTS_INCLUDE_SUBDOMAINS = env.bool("TENANTRY_HSTS_SUBDOMAINS", False)
    SECURE_HSTS_PRELOAD = env.bool("TENANTRY_HSTS_PRELOAD", False)

AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "tenantry:index"
ACCOUNT_ADAPTER = "identities.sign_in.AccountAdapter"
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*", "password2*"]
ACCOUNT_EMAIL_VERIFICATION = "mandatory"
ACCOUNT_REAUTHENTICATION_METHODS = {"password", "mfa"}
ACCOUNT_EMAIL_SUBJECT_PREFIX = ""
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
ACCOUNT_USER_DISPLAY = "identities.sign_in.display_name"
SOCIALACCOUNT_ADAPTER = "identities.provisioning.oidc.SocialAccountAdapter"
MFA_ADAPTER = "identities.second_factor.MFAAdapter"
MFA_TOTP_ISSUER = "Tenantry"
MFA_TOTP_TOLERANCE = 1

DEFAULT_FROM_EMAIL = env.str("TENANTRY_FROM_EMAIL", "Tenantry <tenantry@localhost>")
globals().update(mail_settings(env.str("TENANTRY_EMAIL_URL", ""), installation.data_dir() / "mail"))

REST_FRAMEWORK = {"DEFAULT_SCHEMA_CLASS": "tenants.api.schema.AutoSchema", "NUM_PROXIES": _proxies}
SPECTACULAR_SETTINGS = {
    "TITLE": "Tenantry",
    "VERSION": "1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": [],
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": f"{__package__}.logs.JsonFormatter"}},
    "filters": {"tenant": {"()": "tenants.logs.TenantFilter"}},
    "handlers": {
        "stderr": {"class": "logging.StreamHandler", "formatter": "json", "filters": ["tenant"]}
    },
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "WARNING"},
        # Refusals are in the decision log, and some paths hold a sign-in link's key.
        "django.request": {"level": "ERROR"},
        "tenantry": {"level": "INFO"},
    },
}

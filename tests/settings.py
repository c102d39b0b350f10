from config.settings import *  # noqa: F403
from config.settings import DATABASES, INSTALLED_APPS

DATABASES["replica"] = {
    **DATABASES["default"],
    "CONN_MAX_AGE": 0,
    "OPTIONS": {**DATABASES["default"].get("OPTIONS", {})},
    "TEST": {"MIRROR": "default"},
}
INSTALLED_APPS = [*INSTALLED_APPS, "tests.testapp"]
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
TENANTRY_BASE_URL = "http://testserver"
TENANTRY_PREVIEW_SECONDS = 60  # whatever else the machine is doing
TENANTRY_TXT_LOOKUP = "tests.tenants.domains.zone.lookup"
# Spares each test client a scan of every static file.
WHITENOISE_AUTOREFRESH = True

import os

from django.core.asgi import get_asgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", f"{__package__}.settings")
# Under ASGI each request has a thread of its own, so a connection kept open is never used again.
os.environ.setdefault("TENANTRY_CONN_MAX_AGE", "0")

application = get_asgi_application()

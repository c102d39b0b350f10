"""Gunicorn's configuration. ``GUNICORN_CMD_ARGS`` overrides any of it."""

import os

wsgi_app = f"{__package__}.wsgi:application"
preload_app = True
worker_class = "gthread"
# Each thread keeps a database connection, and PostgreSQL allows 100 by default.
workers = int(os.environ.get("WEB_CONCURRENCY") or min(os.cpu_count() or 1, 8))
threads = 4
graceful_timeout = 10
loglevel = "warning"
# The links in invitation and reset mails carry their secret in the path.
accesslog = None
# It would be a file outside the data folder, shared by every installation of this user.
control_socket_disable = True

"""The standalone deployment's processes, started one by one so that each can be killed."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import urllib3

from tests.config.deployment import INHERITED_BY_MISTAKE, PATIENCE_SECONDS, ROOT

CSRF = {"Cookie": f"csrftoken={'c' * 32}", "X-CSRFToken": "c" * 32}


class Process:
    def __init__(self, folder, arguments, environment, **options):
        self.log = folder / f"{type(self).__name__}-{id(self)}.log"
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(INHERITED_BY_MISTAKE)}
        own = {"TENANTRY_DATA_DIR": str(folder / "data"), "WEB_CONCURRENCY": "1"}
        self.command = [sys.executable, *arguments]
        self.options = {"env": inherited | own | environment, "cwd": ROOT, **options}
        self.start()

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                self.command, stdout=log, stderr=log, start_new_session=True, **self.options
            )

    def kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.kill()


class Worker(Process):
    def __init__(self, folder, **environment):
        super().__init__(folder, ["manage.py", "procrastinate", "worker"], environment)


class WebServer(Process):
    """The socket outlives it, so a request sent while it starts waits for it."""

    def __init__(self, folder, **environment):
        self.listener = socket.create_server(("127.0.0.1", 0))
        descriptor = self.listener.fileno()
        arguments = ["-m", "gunicorn", "--config=python:config.webserver"]
        super().__init__(
            folder, [*arguments, f"--bind=fd://{descriptor}"], environment, pass_fds=[descriptor]
        )
        self.pool = urllib3.HTTPConnectionPool(
            *self.listener.getsockname(), timeout=PATIENCE_SECONDS, retries=False, maxsize=20
        )

    def call(self, caller, method, path, body=None, **options):
        # A kept connection may be closed under a request, which would read as a fault.
        headers = {"Connection": "close", "Host": "localhost", **options.pop("headers", {})}
        headers |= {"Authorization": f"Bearer {caller.token}"} if caller else {}
        sent = {"json": body} if body is not None else {}
        return self.pool.request(method, path, headers=headers, **sent, **options)

    def __exit__(self, *error):
        super().__exit__()
        self.pool.close()
        self.listener.close()

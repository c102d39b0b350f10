"""A real installation, driven through its command line as an operator would."""

import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[2]
PATIENCE_SECONDS = 90
INHERITED_BY_MISTAKE = ("TENANTRY_", "PYTEST_", "DJANGO_", "DATABASE_URL", "EMAIL_")

SQL_SCRIPT = """
import os, sys
import django
from django.db import connection

os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
django.setup()
with connection.cursor() as cursor:
    cursor.execute(sys.argv[1])
    print(*cursor.fetchone() if cursor.description else ())
"""


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


@dataclass
class Running:
    process: subprocess.Popen[str]
    log: Path

    @property
    def output(self) -> str:
        return self.log.read_text()

    @property
    def url(self) -> str:
        return re.findall(r"running at (\S+)", self.output)[0]

    def wait_for(self, text: str) -> None:
        wait_until(lambda: text in self.output or self.process.poll() is not None)
        assert text in self.output

    def wait(self) -> int:
        return self.process.wait(PATIENCE_SECONDS)

    def stop(self, number: int) -> int:
        """Signal the whole process group, as a terminal does."""
        os.killpg(self.process.pid, number)
        return self.wait()


class Deployment:
    def __init__(self, data: Path, logs: Path) -> None:
        self.data = data
        self.logs = logs
        self.started: list[Running] = []
        self.environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(INHERITED_BY_MISTAKE)
        } | {"TENANTRY_DATA_DIR": str(data), "WEB_CONCURRENCY": "1"}

    def start(self, *arguments: str, **environment: str) -> Running:
        """Start Python with these arguments, in the checkout."""
        log = self.logs / f"output-{len(self.started)}"
        with log.open("w") as output:
            process = subprocess.Popen(
                [sys.executable, *arguments],
                cwd=ROOT,
                env=self.environment | environment,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                text=True,
                start_new_session=True,
                # A run in the background has Ctrl-C ignored, and would pass that on.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        self.started.append(Running(process, log))
        return self.started[-1]

    def manage(self, *arguments: str, **environment: str) -> tuple[int, str]:
        running = self.start("manage.py", *arguments, **environment)
        return running.wait(), running.output

    def up(self, *arguments: str, **environment: str) -> Running:
        running = self.start("manage.py", "up", "--port=0", *arguments, **environment)
        running.wait_for("Press Ctrl-C")
        return running

    def sql(self, statement: str) -> str:
        running = self.start("-c", SQL_SCRIPT, statement)
        assert running.wait() == 0, running.output
        return running.output.strip()

    def processes(self) -> list[psutil.Process]:
        """Whatever runs for this installation, including what has lost its parent."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                # PostgreSQL gets none of our environment, but works inside the data folder.
                if Path(process.cwd()).is_relative_to(self.data) or (
                    process.environ().get("TENANTRY_DATA_DIR") == str(self.data)
                ):
                    found.append(process)
        return found

    def postmaster(self) -> psutil.Process:
        pid_file = self.data / "postgres" / "cluster" / "postmaster.pid"
        return psutil.Process(int(pid_file.read_text().split()[0]))

    def close(self) -> None:
        for running in self.started:
            running.process.kill()
            running.process.communicate()
        wait_until(lambda: not self.processes())

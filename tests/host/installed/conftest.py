import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from tests.config.deployment import Running

from ..projects import INSTALLED_PYTHON


@pytest.fixture
def start(project, tmp_path):
    """Starts a program of the installed environment, and ends it with the test."""
    if INSTALLED_PYTHON not in os.environ:
        pytest.skip(f"This needs a real installation, named by {INSTALLED_PYTHON}.")
    project.environment |= {"TENANTRY_DATA_DIR": str(tmp_path / "data"), "WEB_CONCURRENCY": "1"}
    started = []

    def start(program, *arguments):
        log = tmp_path / f"output-{len(started)}"
        with log.open("w") as output:
            process = subprocess.Popen(
                [Path(project.python).with_name(program), *arguments],
                cwd=project.folder,
                env=project.variables(),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        started.append(Running(process, log))
        return started[-1]

    yield start
    for running in started:
        if running.process.poll() is None:
            with suppress(ProcessLookupError):
                running.stop(signal.SIGTERM)

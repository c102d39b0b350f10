"""An empty installation with an embedded PostgreSQL, which is gone afterwards."""

import logging
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_INSIDE = "BENCHMARK_SCRATCH"


def enter_scratch_installation(module: str) -> None:
    """Runs the module again in a process of its own, and returns only there.

    That way the embedded server has stopped before its folder goes.
    """
    if _INSIDE not in os.environ:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            environment = {**os.environ, _INSIDE: "1", "TENANTRY_DATA_DIR": folder}
            environment.update(DJANGO_SETTINGS_MODULE="config.settings", DATABASE_URL="")
            command, root = [sys.executable, "-m", module, *sys.argv[1:]], Path(__file__).parents[1]
            sys.exit(subprocess.run(command, env=environment, cwd=root).returncode)

    import django
    from django.core.management import call_command

    django.setup()
    call_command("migrate", verbosity=0)
    logging.getLogger("tenantry.access").disabled = True  # as in a command

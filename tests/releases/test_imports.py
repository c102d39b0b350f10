"""A project's settings and apps.py run before any model is loaded, and may import these modules."""

import subprocess
import sys
from pathlib import Path

BEFORE_MODELS = [
    *("bridges.signals", "identities.provisioning.signals", "identities.signals"),
    *("tenants.cache", "tenants.domains.lookups", "tenants.encryption", "tenants.errors"),
    *("tenants.isolation", "tenants.links", "tenants.logs", "tenants.middleware"),
    *("tenants.replicas", "tenants.signals", "tenants.usage"),
]


def test_what_a_release_let_a_project_import_before_its_models_still_imports():
    command = [sys.executable, "-c", f"import {', '.join(BEFORE_MODELS)}"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

"""Projects outside the checkout, run with an installed Tenantry as its users would run them."""

import os
import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from ..config.deployment import INHERITED_BY_MISTAKE, ROOT

# The Python of an environment that has Tenantry installed. CI sets it.
INSTALLED_PYTHON = "TENANTRY_TEST_INSTALLED_PYTHON"
# Each project starts Python often, which is slow without cached bytecode.
NOT_INHERITED = (*INHERITED_BY_MISTAKE, "PYTHONPATH", "PYTHONDONTWRITEBYTECODE")


@dataclass
class Project:
    folder: Path
    python: str
    environment: dict = field(default_factory=dict)

    def variables(self):
        inherited = {
            name: value for name, value in os.environ.items() if not name.startswith(NOT_INHERITED)
        }
        return inherited | self.environment

    def run(self, *arguments, **environment):
        """Run Python in the project's folder. Standard error joins the output."""
        result = subprocess.run(
            [self.python, *map(str, arguments)],
            cwd=self.folder,
            env=self.variables() | environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
        )
        assert result.returncode == 0, result.stdout
        return result.stdout

    def script(self, path, *arguments):
        """Run one of tests/host/scripts with the project's settings."""
        source = (Path(__file__).parent / "scripts" / path).read_text()
        prelude = f"import django, sys; django.setup(); sys.argv[1:] = {list(arguments)!r}; "
        return self.run("-c", prelude + f"exec(compile({source!r}, {path!r}, 'exec'))")

    def append(self, path, text):
        with (self.folder / path).open("a") as file:
            file.write(f"\n{text}")


def installation(scratch):
    """A Python that has Tenantry, and the variables it needs.

    Without a real installation, the sources are laid out as pyproject.toml has the wheel do it.
    """
    if python := os.environ.get(INSTALLED_PYTHON):
        return python, {}
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    wheel = build["targets"]["wheel"]
    for source in (each for name in wheel["only-include"] for each in (ROOT / name).rglob("*")):
        if source.is_file() and "__pycache__" not in source.parts:
            path = source.relative_to(ROOT)
            if moved := next((old for old in wheel["sources"] if path.is_relative_to(old)), None):
                path = wheel["sources"][moved] / path.relative_to(moved)
            (scratch / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, scratch / path)
    return sys.executable, {"PYTHONPATH": str(scratch), "PYTEST_PLUGINS": "tenantry.pytest_plugin"}

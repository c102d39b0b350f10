"""Build .venv from requirements.lock. Run by bin/venv, which finds a Python new enough."""

import fcntl
import hashlib
import os
import subprocess
import sys
import sysconfig
import venv
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LOCK_FILE = ROOT / "requirements.lock"
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
# Written last, so an interrupted build has none.
STAMP = VENV / "built-from"
PIP_WHEEL_FOLDERS = (
    Path(sysconfig.get_path("stdlib")) / "ensurepip" / "_bundled",
    # Linux distributions move the wheel out of the standard library.
    Path(sysconfig.get_config_var("WHEEL_PKG_DIR") or "/usr/share/python-wheels"),
)


def fingerprint() -> str:
    # The path counts because a moved environment's scripts still name the old one.
    return hashlib.sha256(LOCK_FILE.read_bytes() + bytes(ROOT)).hexdigest()


def is_current() -> bool:
    return PYTHON.exists() and STAMP.exists() and STAMP.read_text() == fingerprint()


def pip_install() -> list[str | Path]:
    """The start of a command that installs into the new environment."""
    # Running pip from its wheel is quicker than ensurepip, and works where that is missing.
    for folder in PIP_WHEEL_FOLDERS:
        if wheel := max(folder.glob("pip-*.whl"), default=None):
            return [PYTHON, wheel / "pip", "install", wheel]
    if find_spec("pip"):
        return [sys.executable, "-m", "pip", "--python", PYTHON, "install"]
    sys.exit(f"{sys.executable} has no pip. On Debian or Ubuntu: apt install python3-venv")


def build() -> None:
    print("Installing the dependencies into .venv; this takes a minute, once.", file=sys.stderr)
    built_from = fingerprint()
    STAMP.unlink(missing_ok=True)
    venv.create(VENV, clear=True, symlinks=True)
    # Compiling every module in advance would double the wait; Python caches those it imports.
    compiling = [] if sys.dont_write_bytecode else ["--no-compile"]
    install = subprocess.run(
        [*pip_install(), "-qq", "--no-deps", *compiling, "--requirement", LOCK_FILE],
        env={**os.environ, "PIP_DISABLE_PIP_VERSION_CHECK": "1"},
        stdout=sys.stderr,
    )
    if install.returncode != 0:
        sys.exit("The dependencies could not be installed; the reason is above.")
    STAMP.write_text(built_from)


def main() -> None:
    # Locking the folder itself leaves no file behind, and outlasts the clearing of .venv.
    fcntl.flock(os.open(ROOT / "bin", os.O_RDONLY), fcntl.LOCK_EX)
    if not is_current():
        build()


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        sys.exit(f"Cannot build {VENV}: {error}")
    except KeyboardInterrupt:
        sys.exit(130)

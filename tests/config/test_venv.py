import os
import shutil
import subprocess
import sys

from .deployment import ROOT


def test_the_venv_is_built_once_and_again_when_the_lock_file_changes(tmp_path):
    checkout = tmp_path / "my checkout"
    shutil.copytree(ROOT / "bin", checkout / "bin")
    lock_file = checkout / "requirements.lock"

    def build() -> subprocess.Popen[str]:
        return subprocess.Popen(
            [checkout / "bin" / "venv"],
            cwd="/",
            env=os.environ | {"PYTHON": sys.executable},
            stderr=subprocess.PIPE,
            text=True,
        )

    lock_file.write_text("")
    together = [build(), build()]
    assert sorted("Installing" in each.communicate()[1] for each in together) == [False, True]
    assert [each.returncode for each in together] == [0, 0]

    lock_file.write_text("not a requirement\n")
    failed = build()
    assert "could not be installed" in failed.communicate()[1]
    assert failed.returncode == 1
    assert not (checkout / ".venv" / "built-from").exists()


def test_a_missing_python_is_one_line(tmp_path):
    result = subprocess.run(
        [ROOT / "bin" / "start"],
        env=os.environ | {"PYTHON": str(tmp_path / "python")},
        capture_output=True,
        text=True,
    )

    assert result.returncode == 1
    assert result.stderr.startswith("Tenantry needs Python 3.11 or later")

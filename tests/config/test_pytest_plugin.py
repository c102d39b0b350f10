import signal
from pathlib import Path

import pytest

from .deployment import Deployment, Running


def run_pytest(deployment: Deployment, source: str, **environment: str) -> Running:
    path = deployment.logs / "test_inner.py"
    path.write_text(source)
    return deployment.start(
        *("-m", "pytest", "-c", "pyproject.toml", "-p", "no:cacheprovider", "-s", str(path)),
        **environment,
    )


@pytest.mark.parametrize(("forbidden", "status"), [("1", 1), ("", 0)])
def test_a_skip_fails_the_run_only_when_skips_are_forbidden(fresh, forbidden, status):
    running = run_pytest(
        fresh,
        "import pytest\ndef test_skipped(): pytest.skip()",
        TENANTRY_TEST_NO_SKIPS=forbidden,
        DATABASE_URL="postgres:///never-used",
    )

    assert running.wait() == status
    assert "1 skipped" in running.output


def test_ctrl_c_removes_the_server_and_its_folder(fresh, tmp_path):
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    running = run_pytest(
        fresh,
        "import time\ndef test_slow(): print('waiting', flush=True); time.sleep(60)",
        TMPDIR=str(temporary),
    )
    running.wait_for("waiting")
    [pid_file] = temporary.glob("*/postgres/cluster/postmaster.pid")
    socket_folder = Path(pid_file.read_text().splitlines()[4])

    assert running.stop(signal.SIGINT) == pytest.ExitCode.INTERRUPTED
    assert list(temporary.iterdir()) == []
    assert not socket_folder.exists()

"""The paths of the files of one embedded server."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class ServerPaths:
    folder: Path

    @property
    def cluster(self) -> Path:
        return self.folder / "cluster"

    @property
    def unfinished_cluster(self) -> Path:
        return self.folder / "cluster.new"

    @property
    def pid_file(self) -> Path:
        return self.cluster / "postmaster.pid"

    @property
    def log(self) -> Path:
        return self.folder / "server.log"

    @property
    def users_lock(self) -> Path:
        """Shared by the server's users; the daemon's alone while it stops the server."""
        return self.folder / "users.lock"

    @property
    def server_lock(self) -> Path:
        """Held by the daemon and inherited by every PostgreSQL process."""
        return self.folder / "server.lock"

    @property
    def probe_lock(self) -> Path:
        """Held while probing the other two, so that a probe is never mistaken for a holder."""
        return self.folder / "turn.lock"

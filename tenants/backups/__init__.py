"""A whole installation in one file, written and read by the application's own role."""

from .archive import BackupError
from .restoring import restore
from .saving import back_up

__all__ = ["BackupError", "back_up", "restore"]

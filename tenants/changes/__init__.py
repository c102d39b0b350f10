"""What every service is built on: one transaction, its locks, and the tracking of origins."""

from .locks import Lock, take_lock
from .transactions import Change, change, current_change

__all__ = ["Change", "Lock", "change", "current_change", "take_lock"]

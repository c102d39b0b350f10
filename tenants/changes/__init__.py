"""What every service is built on: its transaction, its locks, and the origins of what it makes."""

from .locks import Lock, take_lock
from .transactions import Change, change, current_change

__all__ = ["Change", "Lock", "change", "current_change", "take_lock"]

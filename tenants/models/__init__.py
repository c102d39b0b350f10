from .events import Event
from .file_cleanup import Leftover
from .origins import Origin
from .rate_limits import RateWindow
from .secrets import Secret
from .tree import Closure, Tenant
from .workspaces import Workspace

__all__ = ["Closure", "Event", "Leftover", "Origin", "RateWindow", "Secret", "Tenant", "Workspace"]

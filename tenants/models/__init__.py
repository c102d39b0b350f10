from .events import Event
from .leftovers import Leftover
from .origins import Origin
from .rates import RateWindow
from .secrets import Secret
from .tree import Closure, Tenant
from .workspaces import Workspace

__all__ = ["Closure", "Event", "Leftover", "Origin", "RateWindow", "Secret", "Tenant", "Workspace"]

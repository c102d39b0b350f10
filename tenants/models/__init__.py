from .events import Event
from .origins import Origin
from .rates import RateWindow
from .tree import Closure, Tenant
from .workspaces import Workspace

__all__ = ["Closure", "Event", "Origin", "RateWindow", "Tenant", "Workspace"]

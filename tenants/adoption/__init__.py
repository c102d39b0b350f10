"""Migration operations that bring a project's existing rows into Tenantry."""

from .errors import AdoptionError
from .organisations import CreateTenants
from .rows import AdoptModel

__all__ = ["AdoptModel", "AdoptionError", "CreateTenants"]

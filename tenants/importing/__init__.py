"""Creating many tenants from a CSV or XLSX file."""

from .reports import ImportRefused, ImportReport, Remark
from .services import import_tenants

__all__ = ["ImportRefused", "ImportReport", "Remark", "import_tenants"]

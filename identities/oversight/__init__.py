"""Who can reach a tenant, and why. Every answer here comes from the access function itself."""

from .explanation import Explanation, explain_access
from .listing import Entry, access_list
from .preview import Shift, preview_access

__all__ = ["Entry", "Explanation", "Shift", "access_list", "explain_access", "preview_access"]

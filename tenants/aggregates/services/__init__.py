"""Every write of the aggregates app."""

from .assets import delete_asset, upload_asset
from .records import KEEP, create_aggregate, delete_aggregate, update_aggregate

__all__ = [
    "KEEP",
    "create_aggregate",
    "delete_aggregate",
    "delete_asset",
    "update_aggregate",
    "upload_asset",
]

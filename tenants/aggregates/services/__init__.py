"""Create, change and delete JSON records and files.

The record services are for the built-in `Aggregate`. Save a model of your own as usual. Pass `KEEP`
as `workspace_uuid` to `update_aggregate`, or nothing, to leave a record in its workspace.
"""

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

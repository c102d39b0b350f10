"""What the tenants app announces. Each is sent inside the transaction of its cause."""

from django.dispatch import Signal

# change, drafts: a batch of new tenants, so that our own apps can set them up in bulk.
tenants_added = Signal()

# tenant, change: sent in the new tenant's scope, once it has its groups and first administrator.
tenant_created = Signal()

# tenant, change: the tenant was soft-deleted, and its relations must end.
tenant_deleted = Signal()

# tenant, change: sent in a deleted tenant's scope, after its archive and before its rows go.
tenant_purging = Signal()

# events: a batch that was just appended, perhaps to the logs of several tenants.
events_recorded = Signal()

"""What the identities app announces. Each is sent inside the transaction of its cause."""

from django.dispatch import Signal

# identities, change, reason: a batch from one tenant, so that our own apps can react in bulk.
identities_removed = Signal()

# identity, change, reason: sent in the scope of its tenant, after its row is gone.
identity_removed = Signal()

# old, new, tenants, change: one account's identities in these tenants are about to become
# another's. The change holds the closing lock.
identities_changing_hands = Signal()

"""What the tenants app announces. One that carries a change is sent in its transaction."""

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

# change, drafts, refusals: the tenants that an import would add. A receiver appends what it would
# refuse, as pairs of a draft, or None for the whole file, and a Refusal.
tenants_planned = Signal()

# change: its tenant is about to become self-managed. A receiver may raise a Refusal.
barrier_raising = Signal()

# change, uuids, reason: the way in by which these rows were made has closed. The sender is their
# model and the scope is theirs. The app that owns the model must end them.
origins_ended = Signal()

# key, rotation: secrets kept outside an EncryptedField must move to this key, and be counted.
secrets_key_rotating = Signal()

# letterhead: the look of a mail, which a receiver may alter. Sent in the scope that sends the mail.
mail_rendering = Signal()

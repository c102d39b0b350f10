"""What the bridges app announces. Each is sent inside the transaction of its cause."""

from django.dispatch import Signal

# stakeholder, change: a joined stakeholder left, was removed or was deleted.
stakeholder_left = Signal()

# invitation, change: sent in the bridge's scope. Our own handler creates the identity.
identity_joined = Signal()

"""Found bridges, and let tenants and people join and leave them.

A stakeholder is a tenant that is invited to a bridge or has joined it. A person's home is the
stakeholder through which they are in the bridge. Some permissions are needed in the bridge and
others in the stakeholder, so each service says where.
"""

from .creation import claim_bridge, create_bridge, found_bridge
from .invitations import (
    accept_identity_invitation,
    decline_identity_invitation,
    invite_identity,
    revoke_identity_invitation,
)
from .stakeholders import (
    accept_stakeholder,
    end_stakeholder,
    invite_stakeholder,
    leave_bridge,
    remove_stakeholder,
)

__all__ = [
    "accept_identity_invitation",
    "accept_stakeholder",
    "claim_bridge",
    "create_bridge",
    "decline_identity_invitation",
    "end_stakeholder",
    "found_bridge",
    "invite_identity",
    "invite_stakeholder",
    "leave_bridge",
    "remove_stakeholder",
    "revoke_identity_invitation",
]

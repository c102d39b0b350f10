"""Every write of the identities app."""

from .accounts import account_of, find_account
from .adoption import adopt_members
from .groups import create_group, delete_group, update_group
from .invitations import (
    accept_invitation,
    decline_invitation,
    invite,
    resend_invitation,
    revoke_invitation,
)
from .members import add_member, create_service_identity, remove_identity, update_identity
from .tokens import (
    issue_personal_token,
    issue_service_token,
    revoke_personal_token,
    revoke_service_token,
)

__all__ = [
    "accept_invitation",
    "account_of",
    "add_member",
    "adopt_members",
    "create_group",
    "create_service_identity",
    "decline_invitation",
    "delete_group",
    "find_account",
    "invite",
    "issue_personal_token",
    "issue_service_token",
    "remove_identity",
    "resend_invitation",
    "revoke_invitation",
    "revoke_personal_token",
    "revoke_service_token",
    "update_group",
    "update_identity",
]

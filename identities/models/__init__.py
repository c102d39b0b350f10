"""The models of the identities app: accounts, identities, groups, invitations and tokens."""

from .accounts import Account
from .groups import Group
from .identities import Identity, Membership
from .invitations import Invitation
from .tokens import PersonalToken, ServiceToken, Token

__all__ = [
    "Account",
    "Group",
    "Identity",
    "Invitation",
    "Membership",
    "PersonalToken",
    "ServiceToken",
    "Token",
]

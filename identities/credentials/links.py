"""Builds the links in welcome and invitation mails."""

from django.contrib.auth.tokens import PasswordResetTokenGenerator

from tenants.links import absolute, site_path

from ..models import Account, Invitation


class _WelcomeKeys(PasswordResetTokenGenerator):
    key_salt = "tenantry.welcome"


# A key lasts for PASSWORD_RESET_TIMEOUT, and ends once a password is chosen.
welcome_keys = _WelcomeKeys()


def welcome_link(account: Account) -> str:
    """Lets a new person choose a password. Show it only in their mail, or to an operator."""
    return absolute(
        site_path("tenantry-welcome", account.pk, welcome_keys.make_token(account.user))
    )


def invitation_link(invitation: Invitation) -> str:
    """The link to copy. It proves nothing about whoever opens it."""
    return absolute(site_path("tenantry-invitation", invitation.tenant_id, invitation.pk))


def mailed_invitation_link(invitation: Invitation) -> str:
    arguments = (invitation.tenant_id, invitation.pk, invitation.proof)
    return absolute(site_path("tenantry-invitation", *arguments))

"""The jobs that send mail. Each makes its link when it runs, so that no key lies in the queue."""

from tenants.core.mail import send_mail
from tenants.jobs import tenant_job
from tenants.links import absolute, tenant_path

from .credentials.links import mailed_invitation_link, welcome_link
from .models import Identity, Invitation


@tenant_job(name="identities.tasks.send_welcome")
def send_welcome(identity_uuid: str) -> None:
    """Tell someone that they were added to a tenant. A new person gets a link to set a password."""
    identity = Identity.objects.with_groups().filter(pk=identity_uuid).first()
    if identity is None or identity.account is None or not identity.account.email:
        return
    account = identity.account
    if not account.user.is_active:
        return
    link = welcome_link(account) if account.is_new else absolute(tenant_path(identity.tenant_id))
    groups = [group.name for group in identity.groups]
    context = {"tenant": identity.tenant, "groups": groups, "is_new": account.is_new}
    send_mail("identities/mail/welcome.txt", account.email, {**context, "link": link})


@tenant_job(name="identities.tasks.send_invitation")
def send_invitation(invitation_uuid: str) -> None:
    """Mail an invitation, if it is still pending."""
    pending = Invitation.objects.having_status(Invitation.Status.PENDING)
    if invitation := pending.filter(pk=invitation_uuid).first():
        link = mailed_invitation_link(invitation)
        context = {"tenant": invitation.tenant, "invitation": invitation, "link": link}
        send_mail("identities/mail/invitation.txt", invitation.email, context)

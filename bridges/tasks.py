"""The jobs that mail an invitation to a tenant's administrators, or to a person."""

from identities.models import Identity
from tenants.core.mail import queue_mail, send_mail
from tenants.jobs import tenant_job
from tenants.links import absolute, site_path, tenant_path

from .models import IdentityInvitation, Stakeholder

MAX_ADMINISTRATORS_TOLD = 20


@tenant_job(name="bridges.tasks.announce_to_stakeholder")
def announce_to_stakeholder(stint_uuid: str) -> None:
    invited = Stakeholder.objects.filter(pk=stint_uuid, status=Stakeholder.Status.INVITED)
    if stakeholder := invited.select_related("bridge", "tenant").first():
        link = absolute(tenant_path(stakeholder.tenant_id, "tenantry:bridges-pending"))
        context = {"bridge": stakeholder.bridge, "tenant": stakeholder.tenant, "link": link}
        administrators = Identity.objects.administrators().exclude(account__email="")
        addresses = administrators.order_by("created_at").values_list("account__email", flat=True)
        for address in addresses[:MAX_ADMINISTRATORS_TOLD]:
            queue_mail("bridges/mail/stakeholder.txt", str(address), context)


@tenant_job(name="bridges.tasks.announce_to_person")
def announce_to_person(invitation_uuid: str) -> None:
    pending = IdentityInvitation.objects.having_status(IdentityInvitation.Status.INVITED)
    invitation = pending.filter(pk=invitation_uuid).exclude(account__email="").first()
    if invitation and invitation.account.user.is_active:
        context = {"invitation": invitation, "link": absolute(site_path("tenantry:index"))}
        send_mail("bridges/mail/identity.txt", invitation.account.email, context)

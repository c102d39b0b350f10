from tests.effects import events, link_in, run_jobs
from tests.factories import ServiceFactory
from trust.models import Grant
from trust.tasks import watch_expiries


def watch(mailoutbox):
    """The mail that one round of the periodic job sends."""
    mailoutbox.clear()
    watch_expiries(timestamp=0)
    run_jobs()
    return mailoutbox


def test_both_sides_are_reminded_once_a_week_before(cast, regrant, pass_days, mailoutbox):
    regrant(days=30)
    pass_days(22)
    assert watch(mailoutbox) == []
    pass_days(2)
    mail = {message.to[0]: message for message in watch(mailoutbox)}
    assert set(mail) == {cast.acme.admin.email, cast.agency.admin.email}
    for org in (cast.acme, cast.agency):
        message = mail[org.admin.email]
        assert message.subject.startswith("Agency stops managing Acme on ")
        page = org.admin.signed_in().get(link_in(message))
        assert page.context["table"].rows
    assert watch(mailoutbox) == []


def test_a_short_grant_is_announced_half_way_and_an_extended_one_again(
    cast, regrant, pass_days, mailoutbox
):
    for _ in range(2):
        regrant(days=4)
        assert watch(mailoutbox) == []
        pass_days(2)
        assert len(watch(mailoutbox)) == 2


def test_no_reminder_goes_out_for_a_grant_extended_meanwhile(cast, regrant, pass_days, mailoutbox):
    regrant(days=4)
    pass_days(3)
    watch_expiries(timestamp=0)
    regrant(days=90)
    run_jobs()
    assert mailoutbox == []


def test_the_job_tidies_up_and_both_logs_say_why(cast, regrant, pass_days, mailoutbox):
    regrant(days=1)
    ServiceFactory(tenant=cast.acme.tenant, by=cast.agency.admin.actor)
    pass_days(1)
    assert watch(mailoutbox) == []
    assert not Grant.objects.exists()
    for org in (cast.acme, cast.agency):
        assert events(org.tenant, "TrustRevokedEvent")[0].data["reason"] == "trust-expired"
    assert events(cast.acme.tenant, "IdentityRemovedEvent")[0].data["reason"] == "trust-expired"

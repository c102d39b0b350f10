"""The project changes a user's address, and Tenantry is not told."""

from functools import partial
from io import StringIO
from uuid import uuid4

import psycopg
import pytest
from allauth.account.models import EmailAddress, EmailConfirmationHMAC
from django.contrib.auth import get_user_model
from django.core import serializers
from django.core.management import CommandError, call_command
from django.db import connection, transaction
from django.test import Client
from django.urls import reverse

from bridges import services as bridges
from identities.credentials.links import welcome_link
from identities.models import Account
from identities.services import account_of, add_member, find_account, invite, resend_invitation
from identities.services.accounts import create_accounts, verify_addresses
from identities.services.addresses import install_address_trigger
from tenants.errors import Conflict, Invalid
from tenants.isolation import tenant_scope
from tests.effects import link_in, race, run_jobs
from tests.factories import OPERATOR, PASSWORD, PersonFactory

from ..test_mailed_links import CHOSEN, signs_in

User = get_user_model()
DESK, PAT = "desk@example.test", "pat@example.test"


def sql(statement, *parameters):
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)


def by_save(user, address):
    user.email = address
    user.save()


def by_update(user, address):
    User.objects.filter(pk=user.pk).update(email=address)


def by_bulk_update(user, address):
    user.email = address
    User.objects.bulk_update([user], ["email"])


def by_upsert(user, address):
    again = User(username=user.username, email=address)
    User.objects.bulk_create(
        [again], update_conflicts=True, unique_fields=["username"], update_fields=["email"]
    )


def by_sql(user, address):
    sql("UPDATE auth_user SET email = %s WHERE id = %s", address, user.pk)


def me(caller):
    answer = caller.api.read("/api/accounts/me")
    return answer["email"], answer["emailVerified"]


def stored(caller):
    """Read with no request, since a request would mend what the trigger had missed."""
    return Account.objects.values_list("email", "email_verified").get(pk=caller.account.pk)


def without_the_trigger():
    connection.check_constraints()
    sql("DROP TRIGGER tenantry_follow_users ON auth_user")


@pytest.fixture
def pat(cast):
    person = PersonFactory(tenant=cast.acme.tenant, email=DESK, groups=["Members"])
    run_jobs()
    return person


@pytest.mark.parametrize("change", [by_save, by_update, by_bulk_update, by_upsert, by_sql])
def test_the_account_follows_unverified_however_the_address_changes(cast, pat, change):
    assert me(pat) == (DESK, True)
    change(pat.user, " Pat@Example.test")
    assert stored(pat) == me(pat) == (PAT, False)
    listed = cast.acme.admin.api.read(cast.acme.url(f"/identities/{pat.identity.pk}"))
    assert listed["email"] == PAT


def test_whoever_takes_the_former_address_gets_what_is_sent_to_it(cast, pat):
    by_update(pat.user, PAT)
    newcomer = User.objects.create_user("newcomer", DESK)
    sent = invite(actor=OPERATOR, tenant=cast.globex.tenant, email=DESK)
    assert pat.api.items("/api/accounts/me/invitations") == []
    pat.api.expect(403, "PATCH", cast.globex.url(f"/invitations/{sent.pk}"), {})

    body = {"name": "Desk", "parentUuid": cast.globex.pk, "adminEmail": DESK}
    made = cast.globex.admin.api.create("/api/tenants", body)
    pat.api.expect(403, "GET", f"/api/tenants/{made['tenantUuid']}")

    assert add_member(actor=OPERATOR, tenant=cast.acme.tenant, email=DESK).account.user == newcomer
    call_command("issue_token", DESK, stdout=StringIO())
    assert [account.tokens.count() for account in (pat.account, account_of(newcomer))] == [1, 1]
    assert me(pat) == (PAT, False)


def test_nothing_finds_the_person_by_the_former_address(cast, pat, mailoutbox):
    by_update(pat.user, PAT)
    with pytest.raises(CommandError, match="no account"):
        call_command("issue_token", DESK)
    asked = {"actor": OPERATOR, "bridge": cast.bridge.tenant, "home": cast.acme.tenant}
    with pytest.raises(Invalid, match="no such member"):
        bridges.invite_identity(**asked, email=DESK)
    bridges.invite_identity(**asked, email=PAT)
    mailoutbox.clear()
    run_jobs()
    assert [message.to for message in mailoutbox] == [[PAT]]


def test_the_new_address_opens_nothing_until_it_is_proved(cast, pat, mailoutbox):
    by_update(pat.user, PAT)
    sent = invite(actor=OPERATOR, tenant=cast.globex.tenant, email=PAT)
    path = cast.globex.url(f"/invitations/{sent.pk}")
    assert pat.api.refused(403, "PATCH", path, {}) == "email-not-verified"
    run_jobs()
    pat.signed_in().post(link_in(mailoutbox[-1]), {"action": "accept"})
    assert me(pat) == (PAT, True)
    pat.api.expect(200, "GET", cast.globex.url())


def test_a_token_does_not_bring_its_holder_what_is_meant_for_the_new_address(cast, mailoutbox):
    holder = PersonFactory(email=DESK, password="")
    by_update(holder.user, PAT)
    body = {"name": "Desk", "parentUuid": cast.globex.pk, "adminEmail": PAT}
    assert cast.globex.admin.api.refused(409, "POST", "/api/tenants", body) == "email-not-verified"
    invite(actor=OPERATOR, tenant=cast.globex.tenant, email=PAT)
    run_jobs()
    assert Client().post(link_in(mailoutbox[-1]), CHOSEN).status_code == 302
    holder.api.expect(401, "GET", cast.globex.url())


def test_a_change_of_case_or_of_another_column_keeps_the_proof(pat):
    by_update(pat.user, DESK.upper())
    User.objects.update(first_name="Pat", is_superuser=True)
    assert me(pat) == (DESK, True)


def test_going_away_and_back_needs_a_new_proof(pat):
    by_update(pat.user, PAT)
    by_update(pat.user, DESK)
    assert me(pat) == (DESK, False)


def test_a_blank_address_names_nobody(pat):
    by_update(pat.user, "")
    assert stored(pat) == ("", False)
    assert me(pat) == (None, False)
    assert not signs_in(DESK)


@pytest.mark.parametrize("at_once", [True, False])
def test_two_users_swap_addresses(cast, pat, at_once):
    other = cast.stranger
    pat.user.email, other.user.email = other.email, DESK
    for users in [[pat.user, other.user]] if at_once else [[pat.user], [other.user]]:
        User.objects.bulk_update(users, ["email"])
    assert [stored(pat), stored(other)] == [("stranger@example.test", False), (DESK, False)]


@pytest.mark.parametrize("leave", [lambda user: by_update(user, PAT), User.delete])
def test_a_shared_address_stays_with_the_first_until_they_leave_it(cast, pat, leave):
    by_update(cast.stranger.user, DESK)
    assert [me(pat), me(cast.stranger)] == [(DESK, True), (None, False)]
    leave(pat.user)
    assert me(cast.stranger) == (DESK, False)


def test_leaving_a_shared_address_ends_signing_in_by_it(cast, pat):
    second = cast.stranger.user
    by_update(second, DESK)
    EmailAddress.objects.create(user=second, email=DESK)
    by_update(second, PAT)
    assert list(second.emailaddress_set.values_list("email", flat=True)) == [PAT]


def test_a_user_who_was_read_before_the_change_does_not_undo_it(pat):
    by_update(pat.user, PAT)
    assert account_of(pat.user).email == PAT


def test_a_proof_of_the_former_address_does_not_verify_the_new_one(pat):
    Account.objects.filter(pk=pat.account.pk).update(email_verified=False)
    read_before = Account.objects.get(pk=pat.account.pk)
    by_update(pat.user, PAT)
    verify_addresses([read_before])
    assert me(pat) == (PAT, False)
    assert not EmailAddress.objects.filter(email=DESK).exists()


def test_the_former_address_neither_signs_in_nor_resets_the_password(pat, client, mailoutbox):
    assert signs_in(DESK)
    by_update(pat.user, "Pat@Example.test")
    assert not signs_in(DESK)
    mailoutbox.clear()
    client.post(reverse("account_reset_password"), {"email": DESK})
    run_jobs()
    assert mailoutbox == []

    assert not signs_in(PAT)
    run_jobs()
    assert mailoutbox[-1].to == [PAT]
    client.post(link_in(mailoutbox[-1]))
    assert signs_in(PAT)
    assert me(pat) == (PAT, True)


def test_links_that_were_mailed_to_the_former_address_prove_nothing(cast, client, mailoutbox):
    account = add_member(actor=OPERATOR, tenant=cast.acme.tenant, email=DESK).account
    welcome = welcome_link(account)
    assert client.get(welcome).status_code == 200
    EmailAddress.objects.filter(email=DESK).update(verified=False)
    key = EmailConfirmationHMAC(EmailAddress.objects.get(email=DESK)).key
    by_update(account.user, PAT)
    assert client.post(welcome, CHOSEN).status_code == 404
    client.post(reverse("account_confirm_email", args=[key]))
    assert not find_account(PAT).email_verified


def test_an_invitations_mail_to_the_former_address_does_not_open_the_next_owners_account(
    cast, pat, client, mailoutbox
):
    asked = {"actor": OPERATOR, "tenant": cast.globex.tenant}
    sent = invite(**asked, email=DESK)
    run_jobs()
    read_by_pat = link_in(mailoutbox[-1])
    by_update(pat.user, PAT)
    add_member(actor=OPERATOR, tenant=cast.decoy.tenant, email=DESK)
    run_jobs()
    assert client.post(read_by_pat, CHOSEN).status_code == 404
    resend_invitation(**asked, uuid=sent.pk)
    run_jobs()
    assert client.post(link_in(mailoutbox[-1]), CHOSEN).status_code == 302


def test_the_statement_that_changes_an_address_keeps_its_scope(cast, pat):
    seen = "(SELECT array_agg(DISTINCT tenant_id) FROM identities_identity)"
    with tenant_scope(cast.acme.tenant), connection.cursor() as cursor:
        cursor.execute(
            f"UPDATE auth_user SET email = '{PAT}' WHERE id = {pat.user.pk}; SELECT {seen}"
        )
        while cursor.nextset():
            pass
        assert cursor.fetchone() == ([cast.acme.pk],)


def test_an_address_that_allauth_has_proved_is_verified_and_the_former_is_its_affair(cast, pat):
    EmailAddress.objects.create(user=pat.user, email=PAT, verified=True).set_as_primary()
    assert me(pat) == (PAT, True)
    assert signs_in(DESK)
    with pytest.raises(Conflict, match="Several users have the address desk@"):
        add_member(actor=OPERATOR, tenant=cast.globex.tenant, email=DESK)


def test_an_address_left_by_a_user_with_no_account_goes_to_its_new_owner(cast):
    gone = User.objects.create_user("gone", PAT, PASSWORD)
    EmailAddress.objects.create(user=gone, email=DESK, verified=True, primary=True)
    added = add_member(actor=OPERATOR, tenant=cast.acme.tenant, email=DESK)
    assert EmailAddress.objects.get(email=DESK).user == added.account.user != gone


def test_a_providers_account_keeps_the_address_that_the_provider_gave(db):
    [account] = create_accounts([DESK], is_local=False)
    by_update(account.user, PAT)
    assert account_of(User.objects.get(pk=account.user_id)).email == DESK


@pytest.mark.parametrize("followed_by_a_session", [False, True])
def test_migrate_mends_what_changed_while_there_was_no_trigger(pat, followed_by_a_session):
    without_the_trigger()
    by_update(pat.user, PAT)
    if followed_by_a_session:
        Account.objects.filter(pk=pat.account.pk).update(email=PAT, email_verified=False)
    assert signs_in(DESK)
    install_address_trigger("default")
    assert stored(pat) == (PAT, False)
    assert not signs_in(DESK)
    by_update(pat.user, DESK)
    assert stored(pat) == (DESK, False)


@pytest.mark.parametrize("first", ["the token", "adminEmail"])
def test_without_the_trigger_the_former_address_still_opens_nothing(cast, pat, first):
    without_the_trigger()
    by_update(pat.user, PAT)
    if first == "the token":
        assert me(pat) == (PAT, False)
    body = {"name": "Desk", "parentUuid": cast.globex.pk, "adminEmail": DESK}
    made = cast.globex.admin.api.create("/api/tenants", body)
    pat.api.expect(403, "GET", f"/api/tenants/{made['tenantUuid']}")


def test_without_the_trigger_a_reset_by_the_former_address_proves_nothing(pat, client, mailoutbox):
    without_the_trigger()
    by_update(pat.user, PAT)
    client.post(reverse("account_reset_password"), {"email": DESK})
    run_jobs()
    assert mailoutbox[-1].to == [DESK]
    form = client.get(link_in(mailoutbox[-1])).url
    assert client.post(form, {"password1": PASSWORD, "password2": PASSWORD}).status_code == 302
    assert stored(pat) == (PAT, False)


@pytest.mark.parametrize("order", [1, -1])
def test_a_fixture_from_before_the_change_loads_again(pat, tmp_path, order):
    rows = [pat.user, Account.objects.get(user=pat.user), EmailAddress.objects.get(email=DESK)]
    (fixture := tmp_path / "pat.json").write_text(serializers.serialize("json", rows[::order]))
    by_update(pat.user, PAT)
    call_command("loaddata", fixture, verbosity=0)
    assert stored(pat) == (DESK, True)
    assert signs_in(DESK)


def test_capitals_that_the_databases_locale_does_not_know_are_lowered_on_first_use(pat):
    by_update(pat.user, "pat@MÜNCHEN.example")
    Account.objects.filter(pk=pat.account.pk).update(email="pat@mÜnchen.example")  # as under C
    assert me(pat) == ("pat@münchen.example", False)


def test_the_user_table_may_have_columns_of_any_name(pat):
    connection.check_constraints()
    sql("ALTER TABLE auth_user ADD r int, ADD j int, ADD key int, ADD address int, ADD keys int")
    by_sql(pat.user, PAT)
    assert stored(pat) == (PAT, False)


def test_a_renamed_schema_stops_no_sign_in_and_migrate_mends_the_trigger(pat):
    connection.check_constraints()
    sql("ALTER SCHEMA public RENAME TO shop")
    sql("SET LOCAL search_path = shop")
    assert signs_in(DESK)
    install_address_trigger("default")
    by_sql(pat.user, PAT)
    assert stored(pat) == (PAT, False)


@pytest.fixture
def other_role(superuser_url, db):
    """Another program's role. The tests' own may act as it, and does not have its rights."""
    with psycopg.connect(superuser_url, autocommit=True) as server:
        crm, door, own = (
            f"crm_{uuid4().hex}",
            f"door_{uuid4().hex}",
            connection.get_connection_params()["user"],
        )
        server.execute(
            f'CREATE ROLE {crm}; CREATE ROLE {door} NOINHERIT IN ROLE {crm} ROLE "{own}"'
        )
        with transaction.atomic():
            yield crm
            transaction.set_rollback(True)
        server.execute(f"DROP ROLE {crm}, {door}")


def test_another_role_changes_an_address_but_cannot_have_its_own_query_run(pat, other_role):
    sql(f"GRANT SELECT, UPDATE ON auth_user TO {other_role}")
    sql("GRANT EXECUTE ON FUNCTION tenantry_follow_users TO PUBLIC")  # as after pg_restore --no-acl
    sql(f"SET LOCAL ROLE {other_role}")
    by_sql(pat.user, PAT)
    sql("CREATE TEMPORARY TABLE mine AS SELECT 1 AS id, 'a' AS email")
    sql(
        "CREATE TRIGGER mine AFTER UPDATE ON mine "
        "REFERENCING OLD TABLE AS before_update NEW TABLE AS after_update "
        "EXECUTE FUNCTION tenantry_follow_users('id', 'int', 'email', "
        f"$$SELECT '{pat.account.pk}'::uuid, 1, 'other@example.test'$$, 'false')"
    )
    sql("UPDATE mine SET email = 'b'")
    sql("RESET ROLE")
    assert stored(pat) == (PAT, False)


def test_the_projects_migrations_may_alter_and_rename_the_column(pat):
    connection.check_constraints()
    sql("ALTER TABLE auth_user ALTER email TYPE text")
    by_sql(pat.user, PAT)
    assert stored(pat) == (PAT, False)
    connection.check_constraints()
    sql("ALTER TABLE auth_user RENAME email TO address")
    sql("UPDATE auth_user SET address = %s WHERE id = %s", DESK, pat.user.pk)
    connection.check_constraints()
    sql("ALTER TABLE auth_user RENAME address TO email")
    install_address_trigger("default")
    assert stored(pat) == (DESK, False)


def test_an_address_that_is_not_stored_as_text_gets_a_warning_and_no_trigger(
    pat, monkeypatch, caplog
):
    without_the_trigger()
    field = User._meta.get_field("email")
    monkeypatch.setattr(field, "get_db_prep_save", lambda value, connection: value[::-1])
    install_address_trigger("default")
    assert "auth.User.email is not stored as plain text" in caplog.text
    by_sql(pat.user, DESK[::-1])
    assert stored(pat) == (DESK, True)


@pytest.mark.django_db(transaction=True)
def test_changes_that_race_all_succeed_and_leave_each_address_with_one_account(cast):
    rivals = [cast.acme.member.user, cast.acme.viewer.user, cast.globex.member.user]
    for turn in range(10):
        wanted, moved = f"wanted{turn}@example.test", f"moved{turn}@example.test"
        newcomer = User.objects.create_user(f"new{turn}", f"first{turn}@example.test")
        race(
            *(partial(by_update, user, wanted) for user in rivals),
            partial(by_update, newcomer, moved),
            partial(account_of, newcomer),
        )
        held = Account.objects.filter(user__in=rivals).values_list("email", flat=True)
        assert sorted(held) == ["", "", wanted]
        assert Account.objects.get(user=newcomer).email == moved

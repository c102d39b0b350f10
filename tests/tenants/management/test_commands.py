import json
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from tests.clients import Api
from tests.effects import events, nothing_changes
from tests.factories import url


def run(*arguments):
    output = StringIO()
    call_command(*arguments, stdout=output)
    return output.getvalue()


def test_from_nothing_to_a_bridge(db):
    created = json.loads(run("create_tenant", "Acme", "--admin", "admin@acme.test", "--json"))
    assert created["provisionedVia"] == "command"
    run("create_tenant", "Globex", "--parent", created["tenantUuid"], "--self-managed")
    assert "/welcome/" in run("add_member", "globex", "ann@globex.test", "--group", "viewers")
    stakeholders = ("--stakeholder", "Acme", "Globex")
    bridge = json.loads(
        run("create_bridge", "Venture", *stakeholders, "--admin", "ann@globex.test", "--json")
    )
    (token,) = run("issue_token", "Ann@globex.test").splitlines()
    joined = Api(token).items(url(bridge["tenantUuid"], "/stakeholders?status=joined"))
    assert {item["name"] for item in joined} == {"Acme", "Globex"}
    first = events(created["tenantUuid"])[0]
    assert (first.rule, first.actor["name"]) == ("system", "manage.py create_tenant")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["create_tenant", "ACME"], "is taken"),
        (["create_tenant", "system"], "is taken"),
        (["create_tenant", " "], "must not be empty"),
        (["create_tenant", "New", "--parent", "Nowhere"], "no tenant 'Nowhere'"),
        (["create_tenant", "New", "--admin", "nobody"], "not an e-mail address"),
        (
            ["create_tenant", "New", "--type", "bridge", "--admin", "admin@acme.test"],
            "member of a stakeholder",
        ),
        (["add_member", "Acme", "member@acme.test"], "already in Acme"),
        (["add_member", "Acme", "new@acme.test", "--group", "Bosses"], "has: Administrators"),
        (["add_member", "Joint Venture", "new@acme.test"], "identity invitation"),
        (["issue_token", "nobody@acme.test"], "no account"),
        (
            ["create_bridge", "New", "--stakeholder", "Acme", "--admin", "admin@decoy.test"],
            "not a member",
        ),
    ],
)
def test_a_failure_is_one_line_and_changes_nothing(cast, arguments, cause):
    with nothing_changes(), pytest.raises(CommandError, match=cause) as failure:
        run(*arguments)
    assert "\n" not in str(failure.value)

"""The database function that answers the access rules, and doing without it."""

import psycopg
import pytest
from django.db import ProgrammingError, connection, transaction
from django.test.utils import CaptureQueriesContext

from identities.credentials.actors import person
from tenants.access import db_functions, standing, standings
from tenants.access.rules import install_facts_functions
from tests.cast import organisation
from tests.tenants.isolation.companies import sql
from tests.tenants.isolation.databases import connected, conninfo, copy_database, database

NAMES = "SELECT proname FROM pg_proc WHERE proname ~ '^tenantry_facts_'"


@pytest.fixture(scope="module")
def template(django_db_setup, django_db_blocker, postgres_bin):
    with database() as name:
        copy_database(postgres_bin, conninfo(connection.settings_dict["NAME"]), conninfo(name))
        with django_db_blocker.unblock(), connected(NAME=name):
            org = organisation("Acme")
        yield name, org


@pytest.fixture
def decide(template, db):
    """In a database of its own. Decides once, and answers whether the function was called."""
    source, org = template
    actor = person(org.admin.account)

    def by_function():
        with CaptureQueriesContext(connection) as statements:
            assert standing(actor, org.pk).may("Tenant.Get")
        return "tenantry_facts_" in statements[-1]["sql"]

    with database(source) as name, connected(NAME=name):
        yield by_function


def behind_its_back(statement):
    for name in sql(NAMES):
        sql(statement.format(name))


def test_the_function_and_the_plain_statement_agree(cast):
    orgs = [cast.holding, cast.reseller, cast.acme, cast.labs, cast.agency, cast.bridge]
    callers = [cast.root, cast.holding.admin, cast.agency.admin, cast.globex.member]
    for actor in (person(caller.account) for caller in callers):
        for org in orgs:
            [plain], called = standings([actor], [org.pk]), standing(actor, org.pk)
            assert called.ways == plain.ways
            assert vars(called.tenant) | {"_state": None} == vars(plain.tenant) | {"_state": None}


def test_code_that_starts_before_its_migrate_decides_and_later_takes_it_up(decide, monkeypatch):
    monkeypatch.setattr(db_functions, "ASK_AGAIN_SECONDS", 0)
    behind_its_back("ALTER FUNCTION {0} RENAME TO {0}_")
    assert not decide()
    for name in sql(NAMES):
        sql(f"ALTER FUNCTION {name} RENAME TO {name.removesuffix('_')}")
    assert decide()


def test_migrate_leaves_the_previous_releases_function(decide):
    previous = f"tenantry_facts_{'0' * 16}"
    behind_its_back("DROP FUNCTION {}")
    sql(f"CREATE FUNCTION {previous}() RETURNS int RETURN 1")
    install_facts_functions("default")
    assert decide()
    assert previous in sql(NAMES)


def test_a_function_that_vanishes_fails_no_read(decide):
    assert decide()
    behind_its_back("DROP FUNCTION {}")
    assert not decide()


def test_a_function_that_vanishes_fails_one_transaction(decide):
    assert decide()
    behind_its_back("DROP FUNCTION {}")
    with pytest.raises(ProgrammingError, match="does not exist"), transaction.atomic():
        decide()
    with transaction.atomic():
        assert not decide()


def test_a_role_that_may_not_call_it_decides_without_it(decide):
    behind_its_back("REVOKE EXECUTE ON FUNCTION {} FROM PUBLIC, CURRENT_USER")
    with transaction.atomic():
        assert not decide()


def test_migrate_can_begin_in_a_schema_whose_name_needs_quotes(db):
    with database() as name:
        with psycopg.connect(conninfo(name), autocommit=True) as session:
            session.execute('CREATE SCHEMA "Shop"')
        with connected(NAME=name, OPTIONS={"options": '-c search_path="Shop"'}):
            sql(f"CREATE FUNCTION tenantry_facts_{'0' * 16}() RETURNS int RETURN 1")
            install_facts_functions("default")
            assert sql(NAMES) == []

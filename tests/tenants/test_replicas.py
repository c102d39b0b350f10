"""Against a real streaming replica."""

import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from django.contrib.contenttypes.models import ContentType
from django.core.exceptions import ImproperlyConfigured
from django.db import connection, connections, router, transaction
from django.test.utils import CaptureQueriesContext

from config.environment import installation
from identities.models import Group
from identities.services import remove_identity
from tenants import replicas
from tenants.isolation import tenant_scope, unscoped
from tenants.models import Event, Tenant
from tenants.replicas import replica_reads
from tests.cast import organisation
from tests.factories import OPERATOR, PersonFactory
from tests.replication import primary_and_replica
from tests.tenants.isolation.databases import connected, conninfo, copy_database, run
from tests.testapp.models import Customer, Order, RushOrder

from . import view_project
from .view_project import listed, with_orders

pytestmark = [pytest.mark.urls(view_project.__name__), pytest.mark.django_db(databases="__all__")]


@pytest.fixture
def cast(cast):
    return with_orders(cast)


@pytest.fixture(scope="module")
def servers(django_db_setup, django_db_blocker, postgres_bin, tmp_path_factory):
    with primary_and_replica(tmp_path_factory.mktemp("pair"), postgres_bin) as (primary, replica):
        copy_database(postgres_bin, conninfo(connection.settings_dict["NAME"]), primary.url())
        with django_db_blocker.unblock(), connected(**primary.settings):
            acme = organisation("Acme")
            labs, globex = organisation("Labs", parent=acme), organisation("Globex")
            for each in (acme, labs, globex):
                tenant_scope(each.pk)(Order.objects.create)(title=each.tenant.name)
        yield SimpleNamespace(primary=primary, replica=replica, acme=acme, labs=labs, globex=globex)
    connections["replica"].close()


@contextmanager
def replica_at(**place):
    usual = connections["replica"]
    connections["replica"] = other = usual.copy()
    other.settings_dict.update(place)
    try:
        yield
    finally:
        other.close()
        connections["replica"] = usual


@pytest.fixture
def pair(servers, settings, db, monkeypatch):
    settings.DATABASE_ROUTERS = ["tenants.replicas.ReplicaRouter"]
    settings.TENANTRY_REPLICAS, settings.TENANTRY_REPLICA_WAIT_SECONDS = ["replica"], 20
    monkeypatch.setattr(replicas, "_skipped_until", {})
    with (
        connected(**servers.primary.settings),
        replica_at(**servers.replica.settings),
    ):
        yield servers
        with unscoped(reason="a test"):
            Order.objects.exclude(title__in=["Acme", "Labs", "Globex"]).delete()
    ContentType.objects.clear_cache()


@contextmanager
def tables_read_from_the_replica():
    tables = set()
    with CaptureQueriesContext(connections["replica"]) as statements:
        yield tables
    tables.update(
        s["sql"].split('FROM "')[1].split('"')[0] for s in statements if 'FROM "' in s["sql"]
    )


@contextmanager
def behind(pair, settings):
    with tenant_scope(pair.acme.pk), replica_reads():
        assert Order.objects.all().db == "replica"
    settings.TENANTRY_REPLICA_WAIT_SECONDS = 0.01
    with pair.replica.paused():
        yield


def test_a_get_reads_its_tenants_data_from_the_replica_and_all_else_from_the_primary(pair):
    for org in (pair.acme, pair.globex):
        for client, view in ((org.admin.api, "coroutine"), (org.admin.signed_in(), "class")):
            with tables_read_from_the_replica() as tables:
                assert listed(client.get(f"/t/{org.pk}/{view}")) == [org.tenant.name]
            assert tables == {"testapp_order"}
    with tables_read_from_the_replica() as tables:
        assert pair.acme.admin.api.items(pair.acme.url("/identities"))
        assert pair.acme.admin.api.items(pair.acme.url("/events"))
        assert len(listed(pair.acme.admin.api.post(f"/t/{pair.acme.pk}/add"))) == 2
    assert tables == {"tenants_event"}


def test_only_business_data_in_a_tenants_scope_outside_a_transaction_is_routed(pair):
    def alias(model=Order):
        return router.db_for_read(model)

    with tenant_scope(pair.acme.pk):
        assert alias() == "default"
        with replica_reads():
            assert {alias(), alias(RushOrder), alias(Event)} == {"replica"}
            assert {alias(Group), alias(Tenant), alias(ContentType)} == {"default"}
            assert unscoped(reason="a test")(alias)() == transaction.atomic(alias)() == "default"
    assert not router.allow_migrate("replica", "testapp")


@pytest.mark.parametrize("synchronous", ["on", "off"])
def test_a_replica_that_is_behind_shows_no_old_row_and_no_lost_access(pair, settings, synchronous):
    acme, leaver = pair.acme, PersonFactory(tenant=pair.acme.tenant)
    assert listed(leaver.api.get(f"/t/{acme.pk}/function")) == ["Acme"]
    assert listed(acme.admin.api.get(f"/t/{acme.pk}/subtree")) == ["Acme", "Labs"]
    with behind(pair, settings):
        connection.cursor().execute(f"SET synchronous_commit = {synchronous}")
        remove_identity(actor=OPERATOR, tenant=acme.pk, uuid=leaver.identity.pk)
        Tenant.objects.filter(pk=pair.labs.pk).update(self_managed=True)
        acme.admin.api.create(f"/t/{acme.pk}/orders", {"title": "new"})
        assert tenant_scope(acme.pk)(Order.objects.using("replica").count)() == 1
        assert leaver.api.get(f"/t/{acme.pk}/function").status_code == 403
        assert listed(acme.admin.api.get(f"/t/{acme.pk}/subtree")) == ["Acme", "new"]
    Tenant.objects.filter(pk=pair.labs.pk).update(self_managed=False)


def raw_write(order):
    with connection.cursor() as cursor:
        cursor.execute("UPDATE testapp_order SET total = %s", [order.total])


@pytest.mark.parametrize("write", [Order.save, raw_write])
def test_a_block_reads_its_own_writes(pair, settings, write):
    with tenant_scope(pair.acme.pk), replica_reads():
        order = Order.objects.get()
        assert order._state.db == "replica"
        with pair.replica.paused():
            order.total += 1
            write(order)
            assert Order.objects.get().total == order.total


def test_a_row_from_the_replica_is_related_and_saved_on_the_primary(pair):
    with tenant_scope(pair.globex.pk):
        order = replica_reads()(Order.objects.get)()
        assert (order._state.db, order.lines.all().db) == ("replica", "default")
        order.customer = Customer.objects.create(slug="ann")
        order.save()
        assert Order.objects.get().customer.slug == "ann"


@pytest.mark.parametrize("fault", ["down", "promoted"])
def test_the_primary_answers_for_a_replica_that_cannot(pair, tmp_path, caplog, fault):
    place = {"down": {"HOST": str(tmp_path)}, "promoted": pair.primary.settings}[fault]
    with replica_at(**place):
        for _ in range(2):
            assert listed(pair.acme.admin.api.get(f"/t/{pair.acme.pk}/function")) == ["Acme"]
    assert caplog.text.count("Not reading from the replica") == 1


def test_the_standalone_deployment_takes_replicas_from_the_environment(pair):
    script = (
        "from django.conf import settings; from tenants.replicas import replica_reads\n"
        "from tenants.isolation import tenant_scope; from tenants.models import Event\n"
        "settings.TENANTRY_REPLICA_WAIT_SECONDS = 20\n"
        f"with tenant_scope('{pair.acme.pk}'), replica_reads():\n"
        "    print(Event.objects.first()._state.db)"
    )
    urls = {"DATABASE_URL": pair.primary.url(), "DATABASE_REPLICA_URL": pair.replica.url()}
    env = {**urls, "DJANGO_SETTINGS_MODULE": "config.settings"}
    done = run(sys.executable, "-m", "config", "shell", "-v0", "-c", script, env=env)
    assert done.stdout == b"replica1\n", done.stderr


def test_a_bad_replica_url_is_named_and_not_repeated(monkeypatch):
    monkeypatch.setenv("DATABASE_REPLICA_URL", "mysql://ann:hunter2@db/app")
    with pytest.raises(ImproperlyConfigured, match="DATABASE_REPLICA_URL must name") as error:
        installation.replicas()
    assert "hunter2" not in str(error.value)

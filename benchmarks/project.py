"""Tenantry's side of the comparisons that go beyond a query."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any
from uuid import UUID, uuid4

from django.db import connection, transaction
from django.urls import include, path
from django.utils import timezone
from rest_framework import serializers

from bridges import services as bridges
from bridges.models import IdentityInvitation
from identities import services as identities
from identities.credentials.actors import person
from identities.models import Group, Identity
from identities.services.accounts import create_accounts
from tenants import SYSTEM_TENANT_UUID
from tenants.access import Actor, standing
from tenants.api import TenantRouter, TenantScopedViewSet
from tenants.isolation import subtree_scope, tenant_scope
from tenants.models import Closure, Tenant
from tenants.services import create_tenant, move_tenant
from trust.services import grant_trust

from .contenders.tenantry import Invoice, address_of, found
from .requests import get, stream
from .world import World, uuid_of

Call = Callable[[], Any]
OPERATOR = Actor.operator("benchmark")


class InvoiceSerializer(serializers.ModelSerializer):
    class Meta:
        model = Invoice
        fields = ["id", "reference", "cents"]


class InvoiceViewSet(TenantScopedViewSet):
    queryset = Invoice.objects.order_by("id")
    serializer_class = InvoiceSerializer


router = TenantRouter()
router.register("invoices", InvoiceViewSet)
urlpatterns = [path("", include(router.urls)), path("", include("config.urls"))]


@cache
def _administrator(address: str) -> Actor:
    return person(identities.find_account(address))


@cache
def _bearer(address: str) -> str:
    account = identities.find_account(address)
    return f"Bearer {identities.issue_personal_token(actor=OPERATOR, account=account).token}"


def list_request(world: World, number: int) -> Call:
    return partial(get, f"/api/tenants/{uuid_of(number)}/invoices", _bearer(address_of(number)))


def get_by_key(world: World, number: int) -> Call:
    return lambda: Invoice.objects.using("bare").get(pk=number + 1).pk == number + 1


@cache
def _system_administrator() -> Actor:
    address = f"{uuid4().hex}@system.test"
    with tenant_scope(SYSTEM_TENANT_UUID):
        groups = list(Group.objects.filter(key=Group.Key.ADMINISTRATORS))
    identities.add_member(actor=OPERATOR, tenant=SYSTEM_TENANT_UUID, email=address, groups=groups)
    return _administrator(address)


@cache
def _delegate(world: World, number: int) -> Actor:
    grant_trust(actor=OPERATOR, tenant=uuid_of(number), trusted=uuid_of(world.deepest))
    return _administrator(address_of(world.deepest))


def decision(world: World, number: int, rule: str) -> Call:
    """An ancestor decides across the whole of the deep branch."""
    if rule == "ancestor":
        actor, number = _administrator(address_of(world.subtree)), world.deepest
    elif rule == "trust":
        number = number if number != world.deepest else 0
        actor = _delegate(world, number)
    else:
        actor = _system_administrator() if rule == "system" else _administrator(address_of(number))
    uuid = uuid_of(number)
    return lambda: standing(actor, uuid).decide("Invoice.List").rule == rule


def subtree(world: World, number: int, root: int, question: str, policy: bool) -> Call:
    def ask(invoices: Any) -> Any:
        return invoices.count() if question == "count" else list(invoices.order_by("id")[:50])

    def joined() -> Any:
        below = Closure.objects.filter(
            ancestor=uuid_of(root), barrier=0, descendant_status__in=["active", "suspended"]
        )
        return ask(Invoice.objects.using("bare").filter(tenant__in=below.values("descendant")))

    return subtree_scope(uuid_of(root))(lambda: ask(Invoice.objects)) if policy else joined


def provision(world: World, number: int, administrator: bool = True) -> Call:
    """With its groups and events. An administrator adds a user, an account and a mail's job."""
    name = uuid4().hex[:20]

    def call() -> None:
        create_tenant(actor=OPERATOR, name=name, admin_email=f"admin@{name}.test" * administrator)

    return call


def _analyse() -> None:
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")


@cache
def _subtree_of(size: int) -> tuple[UUID, list[UUID]]:
    root, *parents = uuid4(), uuid4(), uuid4()
    found([(parents[0], None, ""), (parents[1], None, ""), (root, parents[0], "")])
    found((uuid4(), root, "") for _ in range(size - 1))
    _analyse()
    return root, parents


def move(world: World, number: int, size: int) -> Call:
    root, parents = _subtree_of(size)
    parents.reverse()
    return lambda: (
        move_tenant(actor=OPERATOR, tenant=root, parent=parents[0]).parent_id == parents[0]
    )


@cache
def _crowded_bridge(size: int) -> tuple[Tenant, Tenant]:
    name = uuid4().hex[:20]
    home = create_tenant(actor=OPERATOR, name=name, admin_email=f"admin@{name}.test")
    bridge = bridges.create_bridge(
        actor=OPERATOR, name=f"{name} bridge", tenants=[home], admin_email=f"admin@{name}.test"
    )
    accounts = create_accounts([f"{number}@{name}.test" for number in range(size - 1)])
    with tenant_scope(home):
        Identity.objects.bulk_create(Identity(account=account) for account in accounts)
    with tenant_scope(bridge):
        joined = Identity.objects.bulk_create(
            Identity(account=a, homes=[home.pk]) for a in accounts
        )
    joining = {
        "bridge": bridge,
        "home": home,
        "stored_status": "joined",
        "expires_at": timezone.now(),
    }
    IdentityInvitation.objects.bulk_create(
        IdentityInvitation(account=each.account, identity_uuid=each.pk, **joining)
        for each in joined
    )
    _analyse()
    return bridge, home


def auto_revoke(world: World, number: int, size: int) -> Call:
    """Undone after its deferred checks, so that it can be repeated."""
    bridge, home = _crowded_bridge(size)

    def call() -> bool:
        with transaction.atomic():
            bridges.leave_bridge(actor=OPERATOR, bridge=bridge, tenant=home)
            connection.check_constraints()
            revoked = IdentityInvitation.objects.filter(
                bridge=bridge, stored_status="revoked"
            ).count()
            transaction.set_rollback(True)
        return revoked == size

    return call


@cache
def _tenant_with_rows(size: int) -> tuple[str, str]:
    name = uuid4().hex[:20]
    tenant = create_tenant(actor=OPERATOR, name=name, admin_email=f"admin@{name}.test")
    with tenant_scope(tenant):
        Invoice.objects.bulk_create(
            Invoice(reference=uuid4().hex[:20], cents=1) for _ in range(size)
        )
    return f"/api/tenants/{tenant.pk}/export", _bearer(f"admin@{name}.test")


def export(world: World, number: int, size: int) -> Call:
    request = _tenant_with_rows(size)
    # A random reference does not compress to less than ten bytes.
    return lambda: sum(map(len, stream(*request))) > 10 * size

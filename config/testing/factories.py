"""Factories that go through the services, so that what they make is what users would have."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from django.db import transaction
from django.test import Client
from factory.base import Factory
from factory.declarations import Sequence

from identities import services
from identities.credentials.actors import person, service
from identities.models import Group
from identities.services.accounts import accounts_for
from tenants.access import Actor
from tenants.isolation import tenant_scope
from tenants.models import Tenant
from tenants.services import create_tenant

from .clients import Api

OPERATOR = Actor.operator("tests")


@dataclass
class Caller:
    """A person or a service, with a token."""

    actor: Actor
    token: str
    account: Any = None
    identity: Any = None  # in the tenant that they were made for

    @property
    def email(self) -> str:
        return self.account.email

    @property
    def user(self) -> Any:
        return self.account.user

    @property
    def api(self) -> Api:
        return Api(self.token)

    def signed_in(self, **options: Any) -> Client:
        client = Client(**options)
        client.force_login(self.user)
        return client


def group(tenant: Tenant, name: str) -> Group:
    with tenant_scope(tenant):
        return Group.objects.get(name=name)


class TenantFactory(Factory[Tenant]):
    """Takes the arguments of `create_tenant`."""

    class Meta:
        model = Tenant

    name = Sequence("Tenant {}".format)

    @classmethod
    def _create(cls, model_class: Any, *args: Any, **arguments: Any) -> Tenant:
        arguments.setdefault("actor", OPERATOR)
        return create_tenant(**arguments)


class GroupFactory(Factory[Group]):
    """Takes the arguments of `create_group`."""

    class Meta:
        model = Group

    name = Sequence("Group {}".format)

    @classmethod
    def _create(cls, model_class: Any, *args: Any, **arguments: Any) -> Group:
        return services.create_group(actor=OPERATOR, **arguments)


class PersonFactory(Factory[Caller]):
    """`groups` are names. `permissions` makes a group for the person, and `reach` is its reach."""

    class Meta:
        model = Caller

    email = Sequence("person{}@example.test".format)
    tenant = None
    password = ""  # none, since hashing one is slow

    @classmethod
    @transaction.atomic
    def _create(cls, model_class: Any, *args: Any, **holding: Any) -> Caller:
        email, tenant, password = (holding.pop(name) for name in ("email", "tenant", "password"))
        identity = None
        if tenant:
            groups = _groups(tenant, **holding)
            identity = services.add_member(
                actor=OPERATOR, tenant=tenant, email=email, groups=groups
            )
        [account] = accounts_for([email.lower()]).values()
        if password:
            account.user.set_password(password)
            account.user.save()
        token = services.issue_personal_token(actor=OPERATOR, account=account)
        return Caller(person(account), token.token, account, identity)


class ServiceFactory(Factory[Caller]):
    """Takes `groups` or `permissions` as PersonFactory does, and `by`, the actor who makes it."""

    class Meta:
        model = Caller

    name = Sequence("Service {}".format)
    by = OPERATOR

    @classmethod
    def _create(cls, model_class: Any, *args: Any, **holding: Any) -> Caller:
        name, tenant, by = (holding.pop(key) for key in ("name", "tenant", "by"))
        groups = _groups(tenant, **holding)
        identity = services.create_service_identity(
            actor=by, tenant=tenant, name=name, groups=groups
        )
        token = services.issue_service_token(actor=by, tenant=tenant, identity_uuid=identity.pk)
        return Caller(service(identity, token_uuid=token.pk), token.token, None, identity)


def _groups(
    tenant: Tenant,
    groups: Iterable[str] = ("Members",),
    permissions: Iterable[str] | None = None,
    reach: str = "tenant",
) -> list[Group]:
    if permissions is not None:
        return [GroupFactory.create(tenant=tenant, permissions=permissions, reach=reach)]
    return [group(tenant, name) for name in groups]

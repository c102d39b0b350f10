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
from identities.models import Group, Identity
from identities.services.accounts import accounts_for
from tenants.access import Actor
from tenants.isolation import tenant_scope
from tenants.models import Tenant
from tenants.services import create_tenant

from .clients import Api

OPERATOR = Actor.operator("tests")


@dataclass
class Caller:
    """A person or a service that a test acts as, with an API token."""

    actor: Actor
    token: str
    account: Any = None
    identity: Identity | None = None  # in the tenant that they were made for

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
    """Creates a tenant with its groups. It takes the arguments of `create_tenant`."""

    class Meta:
        model = Tenant

    name = Sequence("Tenant {}".format)

    @classmethod
    def _create(cls, model_class: type, *args: object, **arguments: Any) -> Tenant:
        arguments.setdefault("actor", OPERATOR)
        return create_tenant(**arguments)


class GroupFactory(Factory[Group]):
    """Creates a group. It takes the arguments of `create_group`."""

    class Meta:
        model = Group

    name = Sequence("Group {}".format)

    @classmethod
    def _create(cls, model_class: type, *args: object, **arguments: Any) -> Group:
        return services.create_group(actor=OPERATOR, **arguments)


class PersonFactory(Factory[Caller]):
    """Creates a person with an account, a token and, if `tenant` is given, an identity there.

    `groups` lists the names of the groups to join. With `permissions` instead, the person gets a
    new group that has those permissions, and `reach` is that group's reach.
    """

    class Meta:
        model = Caller

    email = Sequence("person{}@example.test".format)
    tenant = None
    password = ""  # none, since hashing one is slow

    @classmethod
    @transaction.atomic
    def _create(cls, model_class: type, *args: object, **arguments: Any) -> Caller:
        email, tenant, password = (arguments.pop(name) for name in ("email", "tenant", "password"))
        identity = None
        if tenant:
            groups = _groups(tenant, **arguments)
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
    """Creates a service identity with a token.

    It takes `groups` or `permissions` as `PersonFactory` does. `by` is the actor who creates it.
    """

    class Meta:
        model = Caller

    name = Sequence("Service {}".format)
    by = OPERATOR

    @classmethod
    def _create(cls, model_class: type, *args: object, **arguments: Any) -> Caller:
        name, tenant, by = (arguments.pop(key) for key in ("name", "tenant", "by"))
        groups = _groups(tenant, **arguments)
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

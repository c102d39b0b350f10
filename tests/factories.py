"""Factories that go through the services, so that what they make is what users would have."""

from dataclasses import dataclass
from typing import Any

import factory
from django.test import Client

from identities import services
from identities.credentials import person, service
from identities.models import Group, Identity
from identities.services.accounts import accounts_for
from tenants.access import Actor
from tenants.isolation import tenant_scope
from tenants.models import Tenant
from tenants.services import create_tenant

from .clients import Api

OPERATOR = Actor.operator("tests")
PASSWORD = "correct horse battery"


@dataclass
class Caller:
    """A person or a service, with a token."""

    actor: Actor
    token: str
    account: Any = None
    identity: Any = None  # in the tenant that they were made for

    @property
    def email(self):
        return self.account.email

    @property
    def api(self):
        return Api(self.token)

    def signed_in(self, **options):
        client = Client(**options)
        client.force_login(self.account.user)
        return client


def group(tenant, name):
    with tenant_scope(tenant):
        return Group.objects.get(name=name)


def url(tenant, rest=""):
    return f"/api/tenants/{getattr(tenant, 'pk', tenant)}{rest}"


class TenantFactory(factory.Factory):
    """Takes the arguments of `create_tenant`."""

    class Meta:
        model = Tenant

    name = factory.Sequence("Tenant {}".format)

    @classmethod
    def _create(cls, model_class, **arguments):
        return create_tenant(**{"actor": OPERATOR, **arguments})


class GroupFactory(factory.Factory):
    class Meta:
        model = Group

    name = factory.Sequence("Group {}".format)

    @classmethod
    def _create(cls, model_class, **arguments):
        return services.create_group(actor=OPERATOR, **arguments)


class PersonFactory(factory.Factory):
    """`groups` are names. `permissions` makes a group for the person, and `reach` is its reach."""

    class Meta:
        model = Caller

    email = factory.Sequence("person{}@example.test".format)

    @classmethod
    def _create(cls, model_class, email, tenant=None, **holding):
        identity = None
        if tenant:
            groups = _groups(tenant, **holding)
            identity = services.add_member(
                actor=OPERATOR, tenant=tenant, email=email, groups=groups
            )
        account = accounts_for([email])[email]
        account.user.set_password(PASSWORD)
        account.user.save()
        token = services.issue_personal_token(actor=OPERATOR, account=account)
        return Caller(person(account), token.token, account, identity)


class ServiceFactory(factory.Factory):
    """Takes `groups` or `permissions` as PersonFactory does, and `by`, the actor who makes it."""

    class Meta:
        model = Caller

    name = factory.Sequence("Service {}".format)

    @classmethod
    def _create(cls, model_class, name, tenant, by=OPERATOR, **holding):
        groups = _groups(tenant, **holding)
        identity = services.create_service_identity(
            actor=by, tenant=tenant, name=name, groups=groups
        )
        token = services.issue_service_token(actor=by, tenant=tenant, identity_uuid=identity.pk)
        return Caller(service(identity, token_uuid=token.pk), token.token, None, identity)


def _groups(tenant, groups=("Members",), permissions=None, reach="tenant"):
    if permissions is not None:
        return [GroupFactory(tenant=tenant, permissions=permissions, reach=reach)]
    return [group(tenant, name) for name in groups]


def identity_of(caller, tenant):
    with tenant_scope(tenant):
        return Identity.objects.with_groups().filter(account=caller.account).first()

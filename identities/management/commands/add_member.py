from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from tenants.core.validation import name_key
from tenants.isolation import tenant_scope
from tenants.management.base import OperatorCommand, find_tenant

from ...credentials.links import welcome_link
from ...models import Group
from ...serializers import IdentitySerializer
from ...services import add_member


class Command(OperatorCommand):
    help = "Add a person to a tenant, creating the account if needed."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("tenant", metavar="T", help="A name or UUID.")
        parser.add_argument("email")
        parser.add_argument(
            "--group", metavar="NAME", action="append", help="May be repeated. Default: Members."
        )

    def handle(self, **options: Any) -> None:
        tenant = find_tenant(options["tenant"])
        with tenant_scope(tenant):
            groups = _named(options["group"]) if options["group"] else None
            identity = add_member(
                actor=self.actor, tenant=tenant, email=options["email"], groups=groups
            )
            names = ", ".join(group.name for group in identity.groups)
            text = f"Added {identity.email} to {tenant.name}, in {names}."
            if identity.account and identity.account.is_new:
                text += f"\nThey choose a password at {welcome_link(identity.account)}"
            self.report(text, IdentitySerializer(identity).data)


def _named(names: list[str]) -> list[Group]:
    groups = {name_key(group.name): group for group in Group.objects.order_by("name__folded")}
    for name in names:
        if name_key(name) not in groups:
            known = ", ".join(group.name for group in groups.values())
            raise CommandError(f"There is no group {name!r}. The tenant has: {known}.")
    return [groups[name_key(name)] for name in names]

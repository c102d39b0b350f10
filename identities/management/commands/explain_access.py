from argparse import ArgumentParser
from typing import Any
from uuid import UUID

from django.core.management.base import CommandError

from tenants.management.base import OperatorCommand, find_tenant

from ...oversight import Explanation, explain_access
from ...oversight.explanation import find_actors
from ...serializers import ExplanationSerializer
from ...services import find_account


class Command(OperatorCommand):
    help = "Say why someone is allowed or denied a permission in a tenant, or each permission."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email", help="Or the UUID of an account or a service.")
        parser.add_argument("tenant", metavar="T", help="A name or a UUID.")
        parser.add_argument("permission", nargs="?", default="", help="As Domain.Action.")
        parser.add_argument("--subtree", action="store_true", help="Ask about the whole subtree.")

    def handle(self, **options: Any) -> None:
        who, tenant = options["email"].strip(), find_tenant(options["tenant"])
        explanation = explain_access(
            actor=self.actor,
            tenant=tenant,
            **_subject(who),
            permission=options["permission"],
            subtree=options["subtree"],
        )
        if options["permission"]:
            (decision,) = explanation.decisions
            verdict = "is allowed" if decision else "is denied"
            rule = f" by the {decision.rule} rule" if decision else ""
            lines = [f"{who} {verdict} {decision.permission.name} in {tenant}{rule}."]
            lines += [f"  {reason}" for reason in decision.reasons]
        else:
            lines = [f"{who} in {tenant}", *_summary(explanation)]
        self.report("\n".join(lines), ExplanationSerializer(explanation).data)


def _subject(who: str) -> dict[str, Any]:
    """An operator is told of a mistyped name, which the API would answer with a denial."""
    try:
        uuid = UUID(who)
    except ValueError:
        if not find_actors(email=who.lower()):
            raise CommandError(f"The account of {find_account(who)} is switched off.") from None
        return {"email": who}
    if not find_actors(uuid=uuid):
        raise CommandError(f"There is no active account or service {uuid}.")
    return {"uuid": uuid}


def _summary(explanation: Explanation) -> list[str]:
    lines = []
    for way in explanation.ways:
        state = f"closed, as {way.closed()}" if way.closed() else "open."
        lines.append(f"  {way.rule} ({way.path}): {state}")
    for heading, allowed in (("Allowed", True), ("Denied", False)):
        names = [d.permission.name for d in explanation.decisions if d.allowed == allowed]
        lines.append(f"{heading}: {', '.join(names) or 'nothing'}")
    return lines if explanation.ways else ["  No rule gives a way in."]

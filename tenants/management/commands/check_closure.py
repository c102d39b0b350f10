from argparse import ArgumentParser
from dataclasses import asdict
from typing import Any

from django.core.management.base import CommandError

from ...services.closure import check_closure, repair_closure
from ..base import OperatorCommand


class Command(OperatorCommand):
    help = "Check that the closure table agrees with the tenants' parents."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--repair", action="store_true", help="Rewrite the rows that differ.")

    def handle(self, **options: Any) -> None:
        found = repair_closure(actor=self.actor) if options["repair"] else check_closure()
        repaired = options["repair"] and found.rows_differ
        counts = f"{found.missing} missing and {found.wrong} wrong"
        problem = ""
        if found.unrooted:
            names = ", ".join(found.unrooted[:10])
            problem = f"These tenants do not descend from the root; mend their parents: {names}."
        elif found.rows_differ and not repaired:
            problem = f"The closure's rows are {counts}. Run check_closure --repair."
        if self.as_json or not problem:
            text = f"Repaired {counts} rows." if repaired else f"All {found.paths} paths are right."
            self.report(text, {**asdict(found), "repaired": repaired})
        if problem:
            raise CommandError(problem)

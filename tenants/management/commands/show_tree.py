from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from ... import SYSTEM_TENANT_NAME
from ...hierarchy import descendants
from ...isolation.scopes import LIVE_STATUSES, STATUSES
from ...models import Tenant
from ...serializers import DescendantSerializer
from ..base import OperatorCommand, find_tenant


class Command(OperatorCommand):
    help = "Print a tenant and everything below it, with barriers and statuses."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("tenant", metavar="T", nargs="?", default=SYSTEM_TENANT_NAME)
        parser.add_argument("--depth", type=int, help="How many levels to show. Default: all.")
        parser.add_argument("--deleted", action="store_true", help="Show deleted tenants too.")

    def handle(self, **options: Any) -> None:
        root: Any = find_tenant(options["tenant"])
        root.depth = 0
        statuses = STATUSES if options["deleted"] else LIVE_STATUSES
        below = descendants(root, barriers=False, statuses=statuses, max_depth=options["depth"])
        if self.as_json:
            self.report("", DescendantSerializer([root, *below], many=True).data)
        else:
            self.report("\n".join(_lines(root, list(below.defer("attributes")))), None)


def _lines(root: Tenant, below: list[Any]) -> Iterator[str]:
    yield _described(root)
    last_child = {tenant.parent_id: tenant for tenant in below}
    rails: list[str] = []
    for tenant in below:
        is_last = last_child[tenant.parent_id] is tenant
        del rails[tenant.depth - 1 :]
        yield "".join(rails) + ("└── " if is_last else "├── ") + _described(tenant)
        rails.append("    " if is_last else "│   ")


def _described(tenant: Tenant) -> str:
    marks = ["bridge" if tenant.is_bridge else "self-managed"] if tenant.self_managed else []
    marks += [] if tenant.is_active else [tenant.status]
    return f"{tenant} [{', '.join(marks)}]" if marks else str(tenant)

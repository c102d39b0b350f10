"""What a form or a serializer may offer for a reference. Nothing that the viewer may not see."""

from collections.abc import Callable
from typing import Any

from django.contrib.auth import get_user_model
from django.db.models import Model, Q

from ..access import ANY_WORKSPACE, reachable_tenants
from ..core.registry import Registry
from ..errors import Invalid
from ..isolation.fields import is_tenant_owned
from ..models import Tenant, Workspace
from ..services.records import domain_of, has_workspace

Limit = Callable[[Any], Q]
NOTHING = Q(pk__in=[])

_limits: Registry[Limit] = Registry()


def limit_choices(model: type[Model], limit: Limit) -> None:
    """Say which rows of a model that spans tenants a form or a serializer may offer.

    `limit(page)` returns a Q object. In the API it gets the viewset in place of a page.
    """
    _limits.add(limit, key=model)


def permitted_rows(page: Any, model: type[Model], permission: str) -> Q | None:
    """The rows of a tenant-owned model on which the viewer holds a permission. None: all."""
    decision = page.standing.decide(
        permission, workspace=ANY_WORKSPACE if has_workspace(model) else None
    )
    if not decision:
        return NOTHING
    workspaces = decision.workspace_uuids
    return None if workspaces is None else Q(workspace__in=workspaces)


def allowed_choices(page: Any, model: Any, domain: str = "") -> Q | None:
    """None: all that the scope shows. `domain` replaces a tenant-owned model's own."""
    model = model._meta.concrete_model
    if limit := _limits.get(model):
        return limit(page)
    if model is Workspace:
        workspaces = page.decision.workspace_uuids
        return None if workspaces is None else Q(pk__in=workspaces)
    if is_tenant_owned(model):
        try:
            return permitted_rows(page, model, f"{domain or domain_of(model)}.List")
        except Invalid:  # one of Tenantry's own, which nobody lists
            return NOTHING
    spans_tenants = getattr(model, "spans_tenants", False) or model is get_user_model()
    return NOTHING if spans_tenants else None


limit_choices(Tenant, lambda page: Q(pk__in=reachable_tenants(page.actor).values("pk")))

"""The routes that list who can reach a tenant, and explain why."""

from typing import Any

from rest_framework.decorators import action

from tenants.api import TenantViewSet, endpoint

from ...oversight import Explanation, explain_access
from ...oversight.listing import AccessList, list_access
from ...serializers import ExplanationSerializer
from ..serializers import AccessEntrySerializer, AccessQuery, ExplanationQuery


class AccessViewSet(TenantViewSet):
    tag = "access"
    permissions = {"list": "Access.List", "explanation": None}
    lists_subtree = False
    filter_backends = []

    @endpoint(query=AccessQuery, returns=AccessEntrySerializer, many=True)
    def list(self, **query: Any) -> AccessList:
        """Everyone who can reach the tenant, once for each way in."""
        return list_access(self.tenant, **query)

    @action(["get"], detail=False)
    @endpoint(query=ExplanationQuery, returns=ExplanationSerializer)
    def explanation(self, mode: str = "", **query: Any) -> Explanation:
        """Why the caller is allowed or denied or, with Access.Evaluate, someone else."""
        return explain_access(**self.caller, subtree=mode == "subtree", **query)

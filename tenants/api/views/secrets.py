"""The routes of a tenant's secrets."""

from typing import Any

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.views.decorators.debug import sensitive_variables
from rest_framework import mixins

from ... import services
from ...models import Secret
from ..base.endpoints import endpoint
from ..base.viewsets import TenantViewSet
from ..serializers import (
    RevealedSecretSerializer,
    SecretSerializer,
    SecretValueSerializer,
)


class SecretViewSet(mixins.ListModelMixin, TenantViewSet):
    """The keys and dates of the tenant's secrets."""

    tag = "secrets"
    queryset = Secret.objects.defer("value")
    serializer_class = SecretSerializer
    permission_domain = "Secret"
    permissions = {"update": "Secret.Set", "reveal": "Secret.Reveal"}
    ordering = ["key"]
    ordering_fields = {"secretKey": "key", "createdAt": "created_at", "updatedAt": "updated_at"}

    @sensitive_variables()
    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        return super().dispatch(request, *args, **kwargs)

    @endpoint(body=SecretValueSerializer, status=204)
    def update(self, secret_value: str) -> None:
        """Set or replace a secret."""
        services.set_secret(**self.caller, key=self.kwargs["key"], value=secret_value)

    @endpoint(status=204)
    def destroy(self) -> None:
        """Remove a secret."""
        services.remove_secret(**self.caller, key=self.kwargs["key"])

    @endpoint(returns=RevealedSecretSerializer)
    def reveal(self) -> dict[str, str]:
        """The value. The tenant's log shows who asked."""
        key = self.kwargs["key"]
        return {"secret_key": key, "secret_value": services.reveal_secret(**self.caller, key=key)}

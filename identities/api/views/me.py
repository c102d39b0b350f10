"""The routes for the caller's own account, which belongs to no tenant."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, TypeVar

from django.db.models import QuerySet
from rest_framework import mixins, serializers

from tenants.api import ApiViewSet, endpoint
from tenants.models.folding import fold
from tenants.serializers import Serializer

from ... import services
from ...models import Identity, Invitation, PersonalToken
from ...selectors import identities_of, invitations_for
from ...serializers import IssuedTokenSerializer, TokenSerializer
from ...services.accounts import account_of_actor
from ...services.tokens import personal_tokens
from .. import serializers as s

Row = TypeVar("Row", Identity, Invitation)

_KEYS: dict[str, Callable[[Identity | Invitation], Any]] = {
    "name": lambda row: fold(row.tenant.name),
    "createdAt": attrgetter("created_at"),
}


class OwnRowsQuery(Serializer):
    order_by = serializers.ChoiceField([*_KEYS, *(f"-{key}" for key in _KEYS)], required=False)


def _ordered(rows: list[Row], term: str) -> list[Row]:
    return sorted(rows, key=_KEYS[term.lstrip("-")], reverse=term.startswith("-"))


class MeViewSet(ApiViewSet):
    tag = "me"

    @endpoint(returns=s.MeSerializer)
    def retrieve(self) -> dict[str, object]:
        """Who the credential says that the caller is."""
        account = account_of_actor(self.actor)
        return {
            "account_uuid": self.actor.account_uuid,
            "email": account and (account.email or None),
            "email_verified": bool(account and account.email_verified),
            "kind": self.actor.kind,
            "identity_uuid": self.actor.identity_uuid,
        }


class MyTenantViewSet(ApiViewSet):
    tag = "me"
    filter_backends = []

    @endpoint(query=OwnRowsQuery, returns=s.MyTenantSerializer, many=True)
    def list(self, order_by: str = "name") -> Sequence[Identity]:
        """The tenants where the caller has an identity."""
        return _ordered([i for i in identities_of(self.actor) if not i.tenant.is_deleted], order_by)


class MyInvitationViewSet(ApiViewSet):
    tag = "me"
    filter_backends = []

    @endpoint(query=OwnRowsQuery, returns=s.MyInvitationSerializer, many=True)
    def list(self, order_by: str = "-createdAt") -> Sequence[Invitation]:
        """The pending invitations to the caller's verified address."""
        return _ordered(invitations_for(self.actor), order_by)


class MyTokenViewSet(mixins.ListModelMixin, ApiViewSet):
    """The caller's personal tokens."""

    tag = "me"
    queryset = PersonalToken.objects.none()
    serializer_class = TokenSerializer
    lookup_url_kwarg = "tokenUuid"
    ordering = ["-created_at"]
    ordering_fields = ["name", "created_at"]

    def get_queryset(self) -> QuerySet[PersonalToken]:
        return personal_tokens(self.actor)

    @endpoint(body=s.NewTokenSerializer, returns=IssuedTokenSerializer, status=201)
    def create(self, **body: Any) -> PersonalToken:
        return services.issue_personal_token(actor=self.actor, **body)

    @endpoint(status=204)
    def destroy(self) -> None:
        services.revoke_personal_token(actor=self.actor, uuid=self.uuid)

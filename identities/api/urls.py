from django.urls import path

from tenants.api.base.routers import ApiRouter, TenantRouter

from . import authzen
from .authzen.views import EvaluationViewSet
from .views import access, groups, identities, invitations, me, workspaces

api = ApiRouter()
api.register("accounts/me/tenants", me.MyTenantViewSet, "my-tenants")
api.register("accounts/me/invitations", me.MyInvitationViewSet, "my-invitations")
api.register("accounts/me/tokens", me.MyTokenViewSet, "my-tokens")

in_tenant = TenantRouter()
in_tenant.register("access", access.AccessViewSet, "access")
in_tenant.register("groups", groups.GroupViewSet, "groups")
in_tenant.register("identities", identities.IdentityViewSet, "identities")
in_tenant.register(
    "identities/<anyuuid:identityUuid>/tokens", identities.ServiceTokenViewSet, "tokens"
)
in_tenant.register("invitations", invitations.InvitationViewSet, "invitations")
in_tenant.register(
    "workspaces/<anyuuid:workspaceUuid>/members",
    workspaces.WorkspaceMemberViewSet,
    "workspace-members",
)

urlpatterns = [
    path("api/accounts/me", me.MeViewSet.as_view({"get": "retrieve"}, basename="me"), name="me"),
    *api.urls,
    *in_tenant.urls,
    *(
        path(
            f"access/v1/{name}",
            EvaluationViewSet.as_view({"post": name}, basename="authzen"),
            name=f"authzen-{name}",
        )
        for name in ("evaluation", "evaluations")
    ),
    path(".well-known/authzen-configuration", authzen.configuration, name="authzen-configuration"),
]

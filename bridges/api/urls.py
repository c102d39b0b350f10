from tenants.api.base.routers import ApiRouter, TenantRouter

from . import views

api = ApiRouter()
api.register(
    "accounts/me/bridge-invitations", views.MyBridgeInvitationViewSet, "my-bridge-invitations"
)

in_tenant = TenantRouter()
in_tenant.register("bridges", views.TenantBridgeViewSet, "bridges")
in_tenant.register("claim", views.ClaimViewSet, "claim")
in_tenant.register("identity-invitations", views.IdentityInvitationViewSet, "identity-invitations")
in_tenant.register("stakeholders", views.StakeholderViewSet, "stakeholders")

urlpatterns = [*api.urls, *in_tenant.urls]

"""How the activity log words the events of the provisioning app."""

from django.utils.translation import gettext_lazy as _

from tenants.admin import register_sentences

register_sentences(
    {
        "IdentityProviderAddedEvent": _("{actor} registered the provider {providerName}."),
        "IdentityProviderUpdatedEvent": _(
            "{actor} changed {patchedFields} of the provider {providerName}."
        ),
        "IdentityProviderRemovedEvent": _("{actor} deleted the provider {providerName}."),
        "TenantLinkedEvent": _("{actor} linked {name} to {externalId} at {providerName}."),
        "TenantUnlinkedEvent": _("{actor} unlinked {name} from {providerName}."),
        "AccountLinkedEvent": _("{actor} linked their account to {providerName}."),
        "AccountUnlinkedEvent": _("{actor} unlinked their account from {providerName}."),
        "IdentityAccountChangedEvent": _("{actor} moved {before.email} to the account {email}."),
        "IdentityDisabledEvent": _("{actor} disabled {who}."),
        "IdentityEnabledEvent": _("{actor} enabled {who}."),
    }
)

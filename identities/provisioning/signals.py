"""What the provisioning app announces, inside the transaction of its cause."""

from django.dispatch import Signal

# tenant, provider, external_id, change: sent once for each tenant that a provider makes, in that
# tenant's scope, when it has its groups and before it has any people.
tenant_provisioned = Signal()

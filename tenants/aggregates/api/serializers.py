from uuid import UUID

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers as s

from ...errors import Invalid
from ...serializers import Serializer, Timestamp
from ...services.records import workspace_of
from ..domain_names import DOMAIN_PATTERN
from ..models import AggregateEvent, AggregateModel
from ..selectors import MAX_VALUES_LENGTH, parse_values

MAX_VERSION = 2**31 - 1


@extend_schema_field({"type": "object", "additionalProperties": {}})
class JSONObject(s.DictField):
    """A user's own JSON, left as typed."""


@extend_schema_field({"type": "string", "pattern": f"^{DOMAIN_PATTERN}$"})
class Domain(s.CharField):
    """Its service checks the pattern, and explains it."""


class OriginSerializer(Serializer):
    sourceTenantUuid = s.UUIDField()
    sourceAggregateUuid = s.UUIDField()
    sourceVersion = s.IntegerField()
    sourceContentHash = s.CharField()
    importedAt = s.DateTimeField()
    importedByIdentityUuid = s.UUIDField(allow_null=True)


class AggregateSerializer(Serializer):
    aggregate_uuid = s.UUIDField(source="uuid")
    tenant_uuid = s.UUIDField(source="tenant_id")
    domain = s.CharField(source="aggregate_domain")
    data = JSONObject(  # type: ignore[assignment]
        source="shared_state",
        required=False,
        help_text="Left out of the answer to a change or a copy if the caller may not read it.",
    )
    workspace_uuid = s.SerializerMethodField()
    version = s.IntegerField()
    _origin_ref = OriginSerializer(allow_null=True, source="origin_ref")
    created_at = Timestamp()
    updated_at = Timestamp()

    def get_workspace_uuid(self, record: AggregateModel) -> UUID | None:
        return workspace_of(record)


class VersionQuery(Serializer):
    expected_version = s.IntegerField(required=False, min_value=0, max_value=MAX_VERSION)


class NewAggregateSerializer(Serializer):
    aggregate_uuid = s.UUIDField(source="uuid", required=False)
    domain = Domain()
    data = JSONObject()  # type: ignore[assignment]
    workspace_uuid = s.UUIDField(required=False, allow_null=True)


class AggregatePatchSerializer(VersionQuery):
    data = JSONObject(required=False)  # type: ignore[assignment]
    workspace_uuid = s.UUIDField(required=False, allow_null=True)


class AggregateQuery(Serializer):
    domain = s.ListField(child=s.CharField(), source="domains", required=False, max_length=100)
    workspace_uuid = s.UUIDField(required=False)
    search = s.CharField(required=False, max_length=200)
    data = s.CharField(  # type: ignore[assignment]
        source="values",
        required=False,
        max_length=MAX_VALUES_LENGTH,
        help_text="status:paid,currency:EUR",
    )
    imported = s.BooleanField(required=False, allow_null=True)
    source_tenant_uuid = s.UUIDField(required=False)
    source_aggregate_uuid = s.UUIDField(required=False)
    updated_after = Timestamp(required=False)

    def validate_domain(self, given: list[str]) -> list[str]:
        return [name.strip() for names in given for name in names.split(",") if name.strip()]

    def validate_data(self, given: str) -> dict[str, str]:
        try:
            return parse_values(given)
        except Invalid as refusal:
            raise s.ValidationError(refusal.detail) from None


class AggregateEventSerializer(Serializer):
    type = s.ChoiceField(AggregateEvent.Type.choices)
    version = s.IntegerField()
    data = JSONObject()  # type: ignore[assignment]
    actor_name = s.CharField(allow_blank=True)
    created_at = Timestamp()


class AssetSerializer(Serializer):
    asset_uuid = s.UUIDField(source="pk")
    tenant_uuid = s.UUIDField(source="tenant_id")
    name = s.CharField()
    content_type = s.CharField()
    size = s.IntegerField()
    sha256 = s.CharField()
    workspace_uuid = s.UUIDField(source="workspace_id", allow_null=True)
    created_at = Timestamp()


class NewAssetSerializer(Serializer):
    asset_uuid = s.UUIDField(source="uuid", required=False)
    file = s.FileField(allow_empty_file=True)
    name = s.CharField(required=False)
    workspace_uuid = s.UUIDField(required=False, allow_null=True)

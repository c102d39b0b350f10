from rest_framework import serializers as s

from tenants.serializers import Serializer, Timestamp


class TrustTermsSerializer(Serializer):
    permissions = s.ListField(child=s.CharField(), required=False, allow_null=True)
    expires_at = Timestamp(required=False, allow_null=True)

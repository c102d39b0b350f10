from django_filters import rest_framework as filters


class AssetFilter(filters.FilterSet):
    search = filters.CharFilter("name", "icontains")
    workspaceUuid = filters.UUIDFilter("workspace")

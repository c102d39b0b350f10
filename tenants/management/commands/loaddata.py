from collections import defaultdict
from collections.abc import Sequence
from typing import Any
from uuid import UUID

from django.core.management.commands import loaddata
from django.core.serializers import base

from ...isolation import current_scope, unscoped
from ...isolation.serializers.base import DeserializedObject, as_one_load
from ...models import Tenant


class Command(loaddata.Command):
    def handle(self, *args: Any, **options: Any) -> str | None:
        with current_scope() or unscoped(reason="loaddata covers every tenant unless given one"):
            return super().handle(*args, **options)

    def loaddata(self, fixture_labels: Sequence[str]) -> None:
        self.awaiting_parent: dict[UUID, list[base.DeserializedObject]] = defaultdict(list)
        with as_one_load():
            super().loaddata(fixture_labels)
        for orphans in self.awaiting_parent.values():
            super().save_obj(orphans[0])  # the database refuses it, and says why

    def save_obj(self, obj: base.DeserializedObject) -> bool:
        if type(obj) is base.DeserializedObject:  # read by a format of the project's own
            obj = DeserializedObject.replacing(obj, can_defer=True)
        return self._save_tenant(obj) if isinstance(obj.object, Tenant) else super().save_obj(obj)

    def _save_tenant(self, obj: Any) -> bool:
        """The tree's triggers need a parent before its children; a fixture has any order."""
        parent = obj.object.parent_id
        if parent and not Tenant.objects.using(self.using).filter(pk=parent).exists():
            self.awaiting_parent[parent].append(obj)
            return True
        saved = super().save_obj(obj)
        for child in self.awaiting_parent.pop(obj.object.pk, ()):
            self._save_tenant(child)
        return saved

"""Tenant, and the closure table that holds every path in the tree."""

import re
from collections.abc import Collection, Iterable
from copy import deepcopy
from typing import Any, Self
from uuid import uuid4

from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.db.models import F, Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from .. import SYSTEM_TENANT_NAME, SYSTEM_TENANT_UUID
from ..core.validation import MAX_NAME_LENGTH, name_key
from .folding import Folded

# These make the text after them read backwards.
_BIDI_CONTROLS = re.compile(r"[\u202a-\u202e\u2066-\u2069]")


def by_display_name(path: str = "") -> list[str]:
    """The order in which pages list tenants. `path` leads to the tenant from another model."""
    prefix = f"{path}__" if path else ""
    return [f"{prefix}display_name__folded", f"{prefix}name_key"]


def named_like(search: str) -> Q:
    return Q(name_key__contains=name_key(search)) | Q(display_name__folded__contains=search.strip())


class TenantType(models.TextChoices):
    REGULAR = "regular", _("Regular")
    BRIDGE = "bridge", _("Bridge")
    SYSTEM = "system", _("System")


class TenantStatus(models.TextChoices):
    ACTIVE = "active", _("Active")
    SUSPENDED = "suspended", _("Suspended")
    DELETED = "deleted", _("Deleted")


class Tenant(models.Model):
    """An organisation, a bridge between organisations, or the system itself."""

    Type = TenantType
    Status = TenantStatus
    spans_tenants = True

    uuid = models.UUIDField(primary_key=True, default=uuid4)
    name = models.CharField(max_length=MAX_NAME_LENGTH)
    name_key = models.TextField(editable=False)
    # Not unique. Left empty it becomes the name, and while it equals the name it follows a rename.
    display_name = models.CharField(
        max_length=MAX_NAME_LENGTH, blank=True, default="", db_default=""
    )
    type = models.CharField(max_length=10, choices=TenantType, default=TenantType.REGULAR)
    parent = models.ForeignKey(
        "self", models.PROTECT, null=True, default=SYSTEM_TENANT_UUID, related_name="children"
    )
    status = models.CharField(max_length=10, choices=TenantStatus, default=TenantStatus.ACTIVE)
    self_managed = models.BooleanField(default=False)
    audit_visible_to_ancestors = models.BooleanField(default=False)
    attributes = models.JSONField(default=dict, blank=True)
    external_id = models.TextField(blank=True)
    provisioned_via = models.CharField(max_length=10, default="command")
    created_at = models.DateTimeField(default=timezone.now)
    updated_at = models.DateTimeField(auto_now=True)
    deleted_at = models.DateTimeField(null=True, blank=True)
    status_before_deletion = models.CharField(max_length=10, blank=True)

    class Meta:
        indexes = [
            GinIndex(
                name="tenant_by_attribute", fields=["attributes"], opclasses=["jsonb_path_ops"]
            ),
            models.Index(Folded("name"), name="tenant_by_name"),
            models.Index(Folded("display_name"), name="tenant_by_display_name"),
        ]
        constraints = [
            models.UniqueConstraint(fields=["name_key"], name="tenant_name_is_unique"),
            models.CheckConstraint(
                name="system_tenant_is_fixed",
                condition=Q(
                    uuid=SYSTEM_TENANT_UUID,
                    type="system",
                    parent__isnull=True,
                    name=SYSTEM_TENANT_NAME,
                    status="active",
                    self_managed=False,
                )
                | (~Q(uuid=SYSTEM_TENANT_UUID) & Q(type__in=["regular", "bridge"])),
            ),
            models.CheckConstraint(
                name="tenant_tree_has_one_root",
                condition=Q(parent__isnull=False) | Q(uuid=SYSTEM_TENANT_UUID),
            ),
            models.CheckConstraint(name="tenant_is_not_its_parent", condition=~Q(parent=F("uuid"))),
            models.CheckConstraint(
                name="bridge_is_self_managed_under_the_root",
                condition=~Q(type="bridge") | Q(parent=SYSTEM_TENANT_UUID, self_managed=True),
            ),
            models.CheckConstraint(
                name="tenant_status_is_known", condition=Q(status__in=TenantStatus.values)
            ),
        ]

    def __str__(self) -> str:
        # A tenant chooses its own display name, so that alone would let it pass for another.
        return self.qualified_name

    def save(self, **kwargs: Any) -> None:
        """Write only what this instance changed, so a stale one cannot undo a move."""
        self.name_key = name_key(self.name)
        stored = getattr(self, "_stored", None)
        if kwargs.get("update_fields"):
            kwargs["update_fields"] = {*kwargs["update_fields"], "updated_at"}
            if "name" in kwargs["update_fields"]:
                kwargs["update_fields"].add("name_key")
        elif stored is not None and not self._state.adding:
            now = self._loaded_values()
            changed = [name for name in now if name not in stored or stored[name] != now[name]]
            kwargs["update_fields"] = {*changed, "updated_at"}
        self._sync_display_name(stored or {}, kwargs.get("update_fields"))
        super().save(**kwargs)
        self._remember_stored(kwargs.get("update_fields"))

    @classmethod
    def from_db(cls, *args: Any, **kwargs: Any) -> Self:
        tenant = super().from_db(*args, **kwargs)
        tenant._remember_stored(None)
        return tenant

    def refresh_from_db(  # type: ignore[override]
        self, using: str | None = None, fields: Iterable[str] | None = None, **kwargs: Any
    ) -> None:
        super().refresh_from_db(using, fields, **kwargs)
        self._remember_stored(fields)

    @property
    def is_active(self) -> bool:
        return self.status == TenantStatus.ACTIVE

    @property
    def is_deleted(self) -> bool:
        return self.status == TenantStatus.DELETED

    @property
    def is_bridge(self) -> bool:
        return self.type == TenantType.BRIDGE

    @property
    def is_system(self) -> bool:
        return self.pk == SYSTEM_TENANT_UUID

    @property
    def qualified_name(self) -> str:
        """`Audit Office [parks-audit]`, for those who choose or trust a tenant by what they read.

        A name that begins with the display name says both, and stands alone.
        """
        if self.name.startswith(self.display_name):
            return self.name
        name, shown = (_BIDI_CONTROLS.sub("", text) for text in (self.name, self.display_name))
        return f"{shown.replace('[', '(').replace(']', ')')} [{name}]"

    def _sync_display_name(self, stored: dict[str, object], saving: Collection[str] | None) -> None:
        """Show here what the database's triggers are about to store."""
        if "display_name" not in self.__dict__:
            return
        follows = self.display_name == stored.get("display_name") == stored.get("name")
        if not self.display_name or (follows and "name" in (saving or ())):
            self.display_name = self.name
            if stored:
                stored["display_name"] = self.name

    def _loaded_values(self) -> dict[str, object]:
        values = self.__dict__
        return {f.attname: values[f.attname] for f in self._meta.fields if f.attname in values}

    def _remember_stored(self, fields: Iterable[str] | None) -> None:
        values = self._loaded_values()
        if fields is not None:
            names = {*fields, *(f"{name}_id" for name in fields)}
            values = {name: value for name, value in values.items() if name in names}
        if "attributes" in values:
            values["attributes"] = deepcopy(values["attributes"])
        self._stored: dict[str, object] = {**getattr(self, "_stored", {}), **values}


class Closure(models.Model):
    """One path in the tree. Database triggers write these rows; nothing else does."""

    spans_tenants = True

    ancestor = models.ForeignKey(Tenant, models.DO_NOTHING, related_name="+", db_index=False)
    descendant = models.ForeignKey(Tenant, models.DO_NOTHING, related_name="paths", db_index=False)
    depth = models.IntegerField()
    barrier = models.SmallIntegerField()
    descendant_status = models.CharField(max_length=10, choices=TenantStatus)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                name="closure_path_is_unique",
                fields=["ancestor", "descendant"],
                include=["barrier", "descendant_status", "depth"],
            ),
            models.UniqueConstraint(
                name="closure_has_one_ancestor_per_depth", fields=["descendant", "depth"]
            ),
        ]

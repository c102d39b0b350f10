"""The mixins that every fixture format shares. They read and save a record in its tenant's scope.

A natural key is unique only within a tenant, so it is never looked up across tenants.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import cached_property
from typing import Any, Self
from uuid import UUID

from django.core.exceptions import ValidationError
from django.core.serializers import base, python
from django.db.models import DateTimeField, Model

from ..errors import WrongTenant
from ..fields import links_to_tenants, own_tenant_field, tenant_field
from ..scopes import current_scope, tenant_scope, unscoped, uuid_of
from .keys import LoadedTables, refuse_ambiguous_keys

# The database refuses any update of these, even one that changes nothing.
_APPEND_ONLY = {"tenants.Event", "aggregates.AggregateEvent"}
_loaded_tables: ContextVar[LoadedTables] = ContextVar("tenantry_holdings")


@contextmanager
def as_one_load() -> Iterator[None]:
    """Treat all the fixtures that are read in the block as one load."""
    token = _loaded_tables.set(set())
    try:
        yield
    finally:
        _loaded_tables.reset(token)


def _owner_scope(owner: UUID | None) -> AbstractContextManager[object]:
    """The scope for a record: the active scope's tenant or, if unscoped, the record's owner."""
    scope = current_scope()
    tenant = scope and (scope.tenant_uuid or owner)
    return tenant_scope(tenant) if tenant else nullcontext()


def _is_unscoped() -> bool:
    scope = current_scope()
    return scope is not None and scope.tenant_uuid is None


class SerializerMixin:
    selected_fields: Any
    handle_fk_field: Any

    def end_object(self, obj: Model) -> None:
        """Django writes only a table's own columns, which leaves a multi-table child ownerless."""
        field = tenant_field(type(obj))
        wanted = self.selected_fields is None or "tenant" in self.selected_fields
        if field and wanted and not own_tenant_field(type(obj)):
            self.handle_fk_field(obj, field)
        super().end_object(obj)  # type: ignore[misc]


class DeserializerMixin:
    handle_forward_references: bool

    def _handle_object(self, record: dict[str, Any]) -> Any:
        return self._read(record, self.using, super()._handle_object(record))  # type: ignore[attr-defined,misc]

    def _read(
        self, record: dict[str, Any], using: str, lazily_read: Iterator[base.DeserializedObject]
    ) -> list["DeserializedObject"]:
        owner = self._find_owner(record, using) if _is_unscoped() else None
        with _owner_scope(owner):
            objects = list(lazily_read)
        forward = self.handle_forward_references
        return [DeserializedObject.replacing(each, forward, owner) for each in objects]

    @cached_property
    def _loaded(self) -> LoadedTables:
        return _loaded_tables.get(set())

    def _find_owner(self, record: dict[str, Any], using: str) -> UUID | None:
        """The record's tenant. A record with none is refused if its natural keys are ambiguous."""
        try:
            # Django's own look-up, which a data migration may have pointed at its models.
            model = python.Deserializer._get_model_from_node(record["model"])  # type: ignore[attr-defined]
            fields = dict(record["fields"])
        except (base.DeserializationError, LookupError, TypeError, ValueError, AttributeError):
            return None  # Django says what is wrong with it
        if owner := _owner(model, record.get("pk"), fields, using):
            self._loaded.add((model._meta.get_field("tenant").model, owner))
        else:
            refuse_ambiguous_keys(model, fields, self._loaded, using)
        return owner


def _owner(model: Any, pk: Any, fields: dict[str, Any], using: str) -> UUID | None:
    if not (field := tenant_field(model)):
        return None
    with suppress(ValidationError, TypeError, ValueError):  # Django reports these too
        if fields.get("tenant") is not None:
            return field.to_python(fields["tenant"])
        if pk is not None and field in model._meta.pk_fields:
            return uuid_of(model(pk=model._meta.pk.to_python(pk)).tenant_id)
        link = model._meta.get_ancestor_link(field.model)
        if link is not None and link.primary_key:
            key = fields.get(link.name) if pk is None else pk
            parents = link.related_model._base_manager.using(using).filter(pk=key)
            return parents.values_list("tenant", flat=True).first()
    return None


class DeserializedObject(base.DeserializedObject):
    """Saved in its tenant's scope, where the database lets it change no other's rows."""

    object: Any
    m2m_data: Any
    # The tenant that the record names, which a composite primary key may contradict.
    _owner: UUID | None = None

    @classmethod
    def replacing(cls, read: Any, can_defer: bool, owner: UUID | None = None) -> Self:
        if can_defer and _is_unscoped():
            # A link from a shared row takes its tenant from a row that may come later.
            for field in links_to_tenants(type(read.object)):
                if (read.m2m_data or {}).get(field.name):
                    deferred = {field: read.m2m_data.pop(field.name)}
                    read.deferred_fields = (read.deferred_fields or {}) | deferred
        ours = cls(read.object, read.m2m_data, read.deferred_fields)
        ours._owner = owner if read.object._meta.is_composite_pk else None
        return ours

    def save(self, save_m2m: bool = True, using: str | None = None, **kwargs: Any) -> None:
        if self.m2m_data and self.object.pk is not None and _is_unscoped():
            self._keep_other_tenants_links(using)
        with self._scope():
            if not (self.object._meta.label in _APPEND_ONLY and self._is_stored(using)):
                super().save(save_m2m, using, **kwargs)

    def save_deferred_fields(self, using: str | None = None) -> None:
        with self._scope():
            super().save_deferred_fields(using)

    def _scope(self) -> AbstractContextManager[object]:
        owned = tenant_field(type(self.object))
        return _owner_scope(self._owner or (self.object.tenant_id if owned else None))

    def _is_stored(self, using: str | None) -> bool:
        """Apart from its times, which JSON cuts to milliseconds."""
        row = self.object
        stored = type(row)._base_manager.using(using).filter(pk=row.pk).first()
        names = [f.attname for f in row._meta.fields if not isinstance(f, DateTimeField)]
        return bool(stored) and all(getattr(stored, name) == getattr(row, name) for name in names)

    def _keep_other_tenants_links(self, using: str | None) -> None:
        """A shared row in one tenant's dump lists only that tenant's links."""
        for field in links_to_tenants(type(self.object)):
            if (listed := self.m2m_data.get(field.name)) is not None:
                rows = field.related_model._base_manager.using(using)
                links = field.remote_field.through._base_manager.using(using)
                linked = links.filter(**{field.m2m_field_name(): self.object.pk})
                others = rows.filter(pk__in=linked.values(field.m2m_reverse_field_name()))
                others = others.exclude(tenant__in=rows.filter(pk__in=listed).values("tenant"))
                self.m2m_data[field.name] = [*listed, *others.values_list("pk", flat=True)]


def check_loaded_row(instance: Model, raw: bool, using: str, **kwargs: Any) -> None:
    """Django saves a fixture's row without asking its fields, whichever format has read it."""
    field = tenant_field(type(instance)) if raw else None
    if field is None:
        return
    if getattr(instance, field.attname) is None and not own_tenant_field(type(instance)):
        return  # a multi-table child, which follows its parent
    owner = field.stamp(instance)
    if instance.pk is None or field in instance._meta.pk_fields:
        return
    rows = type(instance)._base_manager.using(using).filter(pk=instance.pk)
    with unscoped(reason="a primary key is unique across tenants"):
        taken = rows.exclude(**{field.name: owner}).exists()
    if taken:
        raise WrongTenant(
            f"The {instance._meta.label} with the primary key {instance.pk} belongs to another "
            f"tenant, so it cannot be loaded into {owner}."
        )

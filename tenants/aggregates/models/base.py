"""The abstract model of a record with a history, and its queryset."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import Any, ClassVar, Self, TypeVar
from uuid import uuid4

from django.apps import apps
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models, router, transaction
from django.db.models import Q
from django.db.models.signals import class_prepared, post_delete
from django.utils import timezone

from ...errors import Invalid
from ...isolation import TenantModel, TenantQuerySet
from ...isolation.fields import is_tenant_owned
from ...isolation.scopes import TENANT_MODEL
from ...services.records import domain_of
from ..canonical import canonical
from ..patches import State
from .events import AggregateEvent
from .recording import append_events, locked, unfiltered_rows

A = TypeVar("A", bound="AggregateModel", covariant=True)

# The stream relies on these, so no update may set them.
STREAM_FIELDS = frozenset({"uuid", "tenant", "tenant_id", "version", "origin_ref"})
NO_ROWS = Q(pk__in=[])


class AggregateQuerySet(TenantQuerySet[A]):
    """The queryset of an `AggregateModel`. It records bulk writes in each row's stream.

    That covers `update()`, `bulk_update()` and `bulk_create()`. Derive the querysets of your own
    managers from it. It raises `TypeError` for an upsert, and for an update of `uuid`, `tenant`,
    `version` or `origin_ref`.
    """

    def update(self, **kwargs: Any) -> int:
        if kept := sorted(STREAM_FIELDS & kwargs.keys()):
            raise TypeError(f"update() cannot set {kept[0]!r}: it belongs to the record's stream.")
        shared = {name for f in self.model.shared_columns() for name in (f.name, f.attname)}
        if shared.isdisjoint(kwargs):
            return super().update(**kwargs)
        self._for_write = True
        with transaction.atomic(using=self.db):
            before = locked(unfiltered_rows(self.model, self.db).filter(pk__in=self.values("pk")))
            keys = [row.pk for row in before]
            count = super(AggregateQuerySet, self.filter(pk__in=keys)).update(**kwargs)
            append_events(self.model, self.db, keys, before)
        self._result_cache = None
        return count

    update.alters_data = True  # type: ignore[attr-defined]

    def bulk_create(  # type: ignore[override]
        self,
        objs: Iterable[A],
        batch_size: int | None = None,
        ignore_conflicts: bool = False,
        update_conflicts: bool = False,
        **options: Any,
    ) -> list[A]:
        if update_conflicts:
            raise TypeError("An upsert cannot be recorded. Use bulk_create() and bulk_update().")
        rows = list(objs)
        for row in rows:
            row.version, row.origin_ref = 0, None
        self._for_write = True
        with transaction.atomic(using=self.db):
            super().bulk_create(rows, batch_size, ignore_conflicts, **options)
            new = unfiltered_rows(self.model, self.db).filter(
                uuid__in=[r.uuid for r in rows], version=0
            )
            recorded = append_events(self.model, self.db, list(new.values_list("pk", flat=True)))
        for row in rows:
            row._take_version(recorded.get(row.pk, row))
        return rows

    bulk_create.alters_data = True  # type: ignore[attr-defined]


class AggregateModel(TenantModel):
    """The abstract base of a tenant's record that keeps a history and can be shared to a bridge.

    Name in `shared_fields` the fields that the history follows and that a copy carries. Each save
    that changes one of them adds 1 to `version`, and appends an event to `stream`. On a copy,
    `origin_ref` says where it came from.
    """

    shared_fields: ClassVar[Sequence[str]] = ()

    uuid = models.UUIDField(primary_key=True, default=uuid4, editable=False)
    version = models.PositiveIntegerField(default=0, editable=False)
    origin_ref = models.JSONField(null=True, blank=True, editable=False)
    created_at = models.DateTimeField(default=timezone.now, editable=False)
    updated_at = models.DateTimeField(default=timezone.now, editable=False)

    objects = AggregateQuerySet.as_manager()  # type: ignore[misc]
    # What Django writes through by itself, as for `add()` on a relation.
    _unfiltered = AggregateQuerySet.as_manager()

    _is_copy = False

    class Meta:
        abstract = True
        base_manager_name = "_unfiltered"

    def __str__(self) -> str:
        state = self.shared_state()
        for key in ("title", "name", "number", "subject"):
            if type(state.get(key)) in (str, int) and (text := str(state[key]).strip()):
                return text if len(text) <= 100 else f"{text[:99]}…"
        return f"{self.aggregate_domain} {str(self.uuid)[:8]}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self._check_writable()
        model = type(self)
        using = kwargs.get("using") or router.db_for_write(model, instance=self)
        with transaction.atomic(using=using):
            before = locked(unfiltered_rows(model, using).filter(pk=self.pk)) if self.pk else []
            if before:
                # A stale instance must not turn these back.
                self.uuid, self.origin_ref = before[0].uuid, before[0].origin_ref
                self._take_version(before[0])
            elif not self._is_copy:
                self.version, self.origin_ref = 0, None
            super().save(*args, **kwargs)
            self._take_version(append_events(model, using, [self.pk], before).popitem()[1])

    def clean_fields(self, exclude: Collection[str] | None = None) -> None:
        super().clean_fields(exclude)
        for field in self.shared_columns():
            try:
                if field.name not in (exclude or ()):
                    canonical(self._as_json(field))
            except Invalid as refusal:
                raise ValidationError({field.name: refusal.detail}) from None

    def prepare_copy(self, source: Self) -> None:
        """Override this to fill in the fields that a copy needs and the source does not share.

        It is called on the unsaved copy, in the scope of the tenant that receives it.
        """

    @property
    def aggregate_domain(self) -> str:
        """The first half of the record's permissions, such as `Invoice` in `Invoice.Get`."""
        return domain_of(type(self))

    @property
    def stream(self) -> models.QuerySet[AggregateEvent]:
        """The record's events, oldest first. They include the markers that note each copy."""
        events = AggregateEvent.objects.filter(tenant=self.tenant_id, aggregate_uuid=self.uuid)
        return events.order_by("id")

    def shared_state(self) -> State:
        """The shared fields as a JSON object. A field that is NULL is left out."""
        values = {field.name: self._as_json(field) for field in self.shared_columns()}
        return {name: value for name, value in values.items() if value is not None}

    def new_copy(self) -> Self:
        """An unsaved record with this one's shared fields, and nothing else of it."""
        return type(self)(**{f.attname: getattr(self, f.attname) for f in self.shared_columns()})

    @classmethod
    def shared_columns(cls) -> list[models.Field]:
        return [f for f in cls._meta.fields if f.name in cls.shared_fields and is_shareable(f)]

    @classmethod
    def mentioning(cls, text: str) -> Q:
        """A filter for the records that have this text in a shared text or JSON field."""
        textual = (models.CharField, models.TextField, models.JSONField)
        lookups = [
            (f"{f.name}__icontains", text) for f in cls.shared_columns() if isinstance(f, textual)
        ]
        return Q(*lookups, _connector=Q.OR) if lookups else NO_ROWS

    @classmethod
    def having(cls, key: str, value: str) -> Q:
        """A filter for the records whose shared field `key` has `value`, as typed in a URL."""
        for field in cls.shared_columns():
            if field.name == key:
                spelled = value.title() if isinstance(field, models.BooleanField) else value
                try:
                    field.run_validators(typed := field.to_python(spelled))
                except (ValidationError, ValueError, OverflowError):
                    break
                return Q((field.attname, typed))
        return NO_ROWS

    def _as_json(self, field: models.Field) -> object:
        value = field.value_from_object(self)
        if value is None or isinstance(field, models.JSONField):
            return value
        return value if isinstance(value, str | int | float) else field.value_to_string(self)

    def _take_version(self, row: AggregateModel) -> None:
        self.version, self.updated_at = row.version, row.updated_at


def is_shareable(field: Any) -> bool:
    """Whether a copy can carry the field. Keys, files and references to private rows cannot."""
    if field.name in STREAM_FIELDS or field.name == "updated_at" or not field.concrete:
        return False
    if field.many_to_many or field.primary_key or field.generated:
        return False
    if target := field.related_model:
        people_or_tenants = target._meta.label in (TENANT_MODEL, settings.AUTH_USER_MODEL)
        private = target._meta.app_label == "identities" or getattr(target, "spans_tenants", False)
        return not (people_or_tenants or private or is_tenant_owned(target))
    return not isinstance(field, models.FileField)


def aggregate_models() -> list[type[AggregateModel]]:
    """Every installed model that derives from `AggregateModel`, apart from proxies."""
    return [m for m in apps.get_models() if issubclass(m, AggregateModel) and not m._meta.proxy]


def _delete_stream(instance: AggregateModel, using: str, **kwargs: Any) -> None:
    instance.stream.using(using).delete()


def _watch_deletions(sender: type[models.Model], **kwargs: Any) -> None:
    # By sender, since a listener for every model would turn off Django's fast deletes.
    if issubclass(sender, AggregateModel):
        post_delete.connect(_delete_stream, sender)


class_prepared.connect(_watch_deletions)

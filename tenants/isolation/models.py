from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar, cast

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import models, router
from django.db.models.query import ModelIterable
from django.db.models.signals import class_prepared, post_init, post_save
from django.dispatch import receiver

from .fields import TenantField
from .scopes import current_scope, current_tenant_uuid, unscoped
from .uniqueness import (
    TENANT_FIELD_NAMES,
    is_unique_in_tenant,
    may_span_tenants,
    unique_constraints,
)

M = TypeVar("M", bound=models.Model, covariant=True)

_ALL_TENANTS = unscoped(reason="the model declares this value unique across tenants")


class TenantQuerySet(models.QuerySet[M]):
    """The queryset of a `TenantModel`. Base your own querysets on it.

    It caches its results only for the scope that fetched them. A queryset that was evaluated in
    Acme's scope runs its query again in Globex's.
    """

    _hints: dict[str, object]

    @property
    def _result_cache(self) -> Any:
        if (cached := self.__dict__["_result_cache"]) is None:
            return None
        fetched_in, rows = cached
        scope = current_scope()
        if (scope.setting if scope else None) == fetched_in:
            return rows
        # Rows prefetched for an instance are part of it, until another tenant's scope asks.
        if "instance" in self._hints and (scope is None or scope.tenant_uuid is None):
            return rows
        return None

    @_result_cache.setter
    def _result_cache(self, rows: Any) -> None:
        if rows is not None:
            scope = current_scope()
            # One value, so that a thread never finds another's rows under its own scope.
            rows = (scope.setting if scope else None, rows)
        self.__dict__["_result_cache"] = rows
        self._prefetch_done = False

    def in_bulk(
        self, id_list: Iterable[Any] | None = None, *, field_name: str = "pk"
    ) -> dict[Any, M]:
        """Like Django's. In one tenant's scope, `field_name` need be unique only in that tenant."""
        scope = current_scope()
        alone = scope and scope.is_single and self._iterable_class is ModelIterable
        if field_name == "pk" or not (alone and is_unique_in_tenant(self.model, field_name)):
            return super().in_bulk(id_list, field_name=field_name)
        rows = self if id_list is None else self.filter(**{f"{field_name}__in": list(id_list)})
        return {getattr(row, field_name): row for row in rows.in_bulk().values()}

    def delete(self) -> tuple[int, dict[str, int]]:
        """Like Django's. In a subtree scope, it deletes only the rows of the subtree's root."""
        scope = current_scope()
        if scope is None or scope.is_single or scope.tenant_uuid is None:
            return super().delete()
        # The policy spares a descendant's rows, but Django would still cascade and signal for them.
        own = self.filter(tenant=scope.tenant_uuid)
        self._result_cache = None
        return super(TenantQuerySet, own).delete()

    # As on Django's own, which keeps delete() off managers and out of templates.
    delete.alters_data = True  # type: ignore[attr-defined]
    delete.queryset_only = True  # type: ignore[attr-defined]


class TenantModel(models.Model):
    """The abstract base of a model whose rows each belong to one tenant.

    It adds the field `tenant`, and PostgreSQL shows only the rows that the active scope may read. A
    new row gets the scope's tenant. Using the model with no scope raises `NoTenantScope`, and
    saving or deleting another tenant's row raises `WrongTenant`.
    """

    tenant: Any = TenantField()
    tenant_id: Any

    # Fields whose values are meant to be unique in the whole installation, such as a host name.
    unique_across_tenants: Collection[str] = ()
    # A composite primary key as it was last read or saved.
    _stored_pk: tuple[object, ...] | None = None

    objects = TenantQuerySet.as_manager()

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        self._check_writable()
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        # The policy alone would delete nothing and report no error.
        self._check_writable()
        return super().delete(*args, **kwargs)

    def validate_unique(self, exclude: Collection[str] | None = None) -> None:
        with _tenant_errors_as_non_field(exclude):
            super().validate_unique(exclude)

    def _get_unique_checks(self, exclude: Collection[str] | None = None, **kwargs: Any) -> Any:
        # Serves validate_unique(), and a formset's search for duplicates among its own forms.
        exclude = self._with_tenant(exclude)
        if self._meta.is_composite_pk:
            exclude.discard("pk")  # forms exclude it too, and a repeat would overwrite a row
        return super()._get_unique_checks(exclude, **kwargs)  # type: ignore[misc]

    def _perform_unique_checks(
        self, unique_checks: list[tuple[type[models.Model], tuple[str, ...]]]
    ) -> dict[str, list[ValidationError]]:
        perform = super()._perform_unique_checks  # type: ignore[misc]
        wide = [check for check in unique_checks if self._spans_tenants(check[1])]
        errors = perform([check for check in unique_checks if check not in wide])
        if wide:
            for name, found in _ALL_TENANTS(perform)(wide).items():
                errors.setdefault(name, []).extend(found)
        if self._has_key_of_another_row():
            names = tuple(field.name for field in self._meta.pk_fields)
            error = self.unique_error_message(type(self), names)
            errors.setdefault(NON_FIELD_ERRORS, []).append(error)
        return errors

    def _has_key_of_another_row(self) -> bool:
        """Django checks the primary key of a new row only."""
        if self._state.adding or self._stored_pk is None or self._stored_pk == self.pk:
            return False
        return type(self)._base_manager.filter(pk=self.pk).exclude(pk=self._stored_pk).exists()

    def validate_constraints(self, exclude: Collection[str] | None = None) -> None:
        with _tenant_errors_as_non_field(exclude):
            super().validate_constraints(self._with_tenant(exclude))
        self._validate_unique_constraints(exclude, self._spans_tenants)

    def _validate_tenant_rules(self, exclude: Collection[str]) -> None:
        """Only the uniqueness that a library which knows nothing of tenants would miss."""

        def is_missed(names: Collection[str]) -> bool:
            return not TENANT_FIELD_NAMES.isdisjoint(names) or self._spans_tenants(names)

        key = tuple(field.name for field in self._meta.pk_fields)
        generated = {field.name for field in self._meta.fields if field.generated}
        checks, _by_date = self._get_unique_checks({*exclude, *generated})
        checks = [c for c in checks if is_missed(c[1]) or (key[1:] and c[1] == key)]
        with _tenant_errors_as_non_field(exclude):
            if errors := self._perform_unique_checks(checks):
                raise ValidationError(errors)
            self._validate_unique_constraints(exclude, is_missed)

    def _validate_unique_constraints(
        self, exclude: Collection[str] | None, wanted: Callable[[Collection[str]], bool]
    ) -> None:
        exclude, using = self._with_tenant(exclude), router.db_for_write(type(self), instance=self)
        errors: dict[str, list[ValidationError]] = {}
        for model in (type(self), *self._meta.all_parents):
            for constraint, names in unique_constraints(model):
                try:
                    with _ALL_TENANTS if self._spans_tenants(names) else nullcontext():
                        if wanted(names):
                            constraint.validate(model, self, exclude=exclude, using=using)
                except ValidationError as error:
                    if isinstance(constraint, models.UniqueConstraint):
                        error.code = error.code or "unique"  # a condition or expression has none
                    errors = error.update_error_dict(errors)
        if errors:
            raise ValidationError(errors)

    def _spans_tenants(self, names: Collection[str]) -> bool:
        return may_span_tenants(type(self), names)

    def unique_error_message(
        self, model_class: type[models.Model], unique_check: Sequence[str]
    ) -> ValidationError:
        shown = (
            tuple(name for name in unique_check if name not in TENANT_FIELD_NAMES) or unique_check
        )
        return super().unique_error_message(model_class, shown)

    def _check_writable(self) -> None:
        cast(TenantField, self._meta.get_field("tenant")).stamp(self)

    def _with_tenant(self, exclude: Collection[str] | None) -> set[str]:
        """Forms exclude the tenant, which would skip every per-tenant uniqueness check."""
        if self.tenant_id is None:
            self.tenant_id = current_tenant_uuid()
        return set(exclude or ()) - {"tenant"}


@contextmanager
def _tenant_errors_as_non_field(exclude: Collection[str] | None) -> Iterator[None]:
    """Move the errors of `tenant` to the non-field errors, since no form has that field."""
    try:
        yield
    except ValidationError as error:
        errors = getattr(error, "error_dict", {})
        if "tenant" in errors and "tenant" in (exclude or ()):
            errors.setdefault(NON_FIELD_ERRORS, []).extend(errors.pop("tenant"))
        raise


@receiver(class_prepared)
def _watch_composite_key(sender: type[models.Model], **kwargs: Any) -> None:
    """By signals, so that reading the rows of other models costs nothing more."""
    if issubclass(sender, TenantModel) and sender._meta.is_composite_pk:
        post_init.connect(_remember_key, sender)
        post_save.connect(_remember_key, sender)


def _remember_key(instance: TenantModel, **kwargs: Any) -> None:
    key = tuple(instance.__dict__.get(field.attname) for field in instance._meta.pk_fields)
    instance._stored_pk = None if None in key else key

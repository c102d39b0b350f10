from collections.abc import Collection
from typing import Any, TypeVar, cast

from django.db import models

from .fields import TenantField
from .scopes import current_scope, current_tenant_uuid

M = TypeVar("M", bound=models.Model, covariant=True)


class TenantQuerySet(models.QuerySet[M]):
    """Keeps the rows it fetched for the scope that fetched them."""

    _hints: dict[str, Any]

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

    def delete(self) -> tuple[int, dict[str, int]]:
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
    """A model whose rows each belong to one tenant, and which the database keeps apart."""

    tenant: Any = TenantField()
    tenant_id: Any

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

    def _get_unique_checks(self, exclude: Collection[str] | None = None, **kwargs: Any) -> Any:
        # Serves validate_unique(), and a formset's search for duplicates among its own forms.
        return super()._get_unique_checks(self._with_tenant(exclude), **kwargs)  # type: ignore[misc]

    def validate_constraints(self, exclude: Collection[str] | None = None) -> None:
        super().validate_constraints(self._with_tenant(exclude))

    def unique_error_message(self, model_class: Any, unique_check: Any) -> Any:
        shown = tuple(name for name in unique_check if name != "tenant") or unique_check
        return super().unique_error_message(model_class, shown)

    def _check_writable(self) -> None:
        cast("TenantField[Any, Any]", self._meta.get_field("tenant")).stamp(self)

    def _with_tenant(self, exclude: Collection[str] | None) -> set[str]:
        """Forms exclude the tenant, which would skip every per-tenant uniqueness check."""
        if self.tenant_id is None:
            self.tenant_id = current_tenant_uuid()
        return set(exclude or ()) - {"tenant"}

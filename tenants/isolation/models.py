from collections.abc import Collection
from typing import Any, TypeVar, cast

from django.db import models

from .fields import TenantField
from .scopes import current_scope, current_tenant_uuid

M = TypeVar("M", bound=models.Model, covariant=True)


class TenantQuerySet(models.QuerySet[M]):
    """Forgets the rows it fetched for one tenant when it is read in another's scope."""

    @property
    def _result_cache(self) -> Any:
        state = self.__dict__
        rows = state["_result_cache"]
        if rows is not None:
            scope = current_scope()
            if scope and scope.tenant_uuid and scope.setting != state.get("_fetched_in"):
                rows = state["_result_cache"] = None
                self._prefetch_done = False
        return rows

    @_result_cache.setter
    def _result_cache(self, rows: Any) -> None:
        self.__dict__["_result_cache"] = rows
        if rows is not None:
            scope = current_scope()
            self.__dict__["_fetched_in"] = scope.setting if scope else None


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

    def validate_unique(self, exclude: Collection[str] | None = None) -> None:
        super().validate_unique(self._with_tenant(exclude))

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

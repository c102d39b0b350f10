"""The fields that mark a table as tenant-owned, and functions that find them on a model."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar
from uuid import UUID

from django.core import checks
from django.db import models

from .errors import NoTenantScope, WrongTenant
from .scopes import TENANT_MODEL, current_scope, uuid_of

_ST = TypeVar("_ST", contravariant=True)
_GT = TypeVar("_GT", covariant=True)


class _TenantLeadingKey(models.ForeignKey[_ST, _GT]):
    """A foreign key whose index the backend makes, with the tenant as its first column."""

    defaults: dict[str, bool] = {}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{**self.defaults, **kwargs})

    def deconstruct(self) -> Any:
        name, path, args, kwargs = super().deconstruct()
        for option, default in self.defaults.items():
            if option in kwargs and kwargs[option] == default:
                del kwargs[option]
            elif option not in kwargs:
                kwargs[option] = getattr(self, option, None)
        return name, path.replace(".isolation.fields.", ".isolation."), args, kwargs


class TenantField(_TenantLeadingKey[_ST, _GT]):
    """The foreign key to the tenant that owns a row. `TenantModel` declares it as `tenant`.

    A table that has this field gets a forced row-level policy when it is migrated. The field must
    be named `tenant`, and cannot be null.
    """

    defaults = {"db_index": False, "editable": False, "blank": True}

    def __init__(
        self,
        to: type[models.Model] | str = TENANT_MODEL,
        on_delete: Callable[..., None] | None = None,
        **kwargs: Any,
    ) -> None:
        if kwargs.get("null"):
            raise ValueError(
                "A TenantField cannot be null, because no scope would see such a row. To adopt a "
                "table, fill a nullable ForeignKey named 'tenant', then alter it to a TenantField."
            )
        kwargs.setdefault("related_name", "+")
        super().__init__(to, on_delete or models.DO_NOTHING, **kwargs)

    def pre_save(self, model_instance: models.Model, add: bool) -> UUID:
        return self.stamp(model_instance)

    def get_pk_value_on_save(self, instance: models.Model) -> UUID:
        """As part of a primary key, the tenant is needed before the row is written."""
        return self.stamp(instance)

    def stamp(self, row: models.Model) -> UUID:
        """Return the UUID of the row's tenant. A row that has none is given the scope's tenant.

        Raises `NoTenantScope` with no scope, and `WrongTenant` if the scope may not write the row.
        """
        scope = current_scope()
        if scope is None:
            raise NoTenantScope(row._meta.label)
        owner = getattr(row, self.attname)
        if owner is None:
            if scope.tenant_uuid is None:
                raise WrongTenant(f"An unscoped write of {row._meta.label} must name its tenant.")
            setattr(row, self.attname, scope.tenant_uuid)
            return scope.tenant_uuid
        owner = uuid_of(owner)
        if scope.tenant_uuid not in (None, owner):
            raise WrongTenant(
                f"This {row._meta.label} belongs to tenant {owner}, "
                f"but the scope writes only {scope.tenant_uuid}."
            )
        return owner

    def check(self, **kwargs: Any) -> list[checks.CheckMessage]:
        errors = super().check(**kwargs)
        if self.name != "tenant" or self.column != "tenant_id":
            message = "A TenantField must be named 'tenant' and use the column 'tenant_id'."
            errors.append(checks.Error(message, obj=self, id="tenantry.E005"))
        return errors


class TenantForeignKey(_TenantLeadingKey[_ST, _GT]):
    """A foreign key between two tenant-owned models, which can refer only within one tenant.

    The database gets one key and one index, both on the tenant and this column. A plain
    `ForeignKey` between tenant-owned models gets that key too, but also keeps a key and an index of
    its own.
    """

    defaults = {"db_index": False, "db_constraint": False}

    def check(self, **kwargs: Any) -> list[checks.CheckMessage]:
        errors = super().check(**kwargs)
        if isinstance(self.remote_field.model, str):
            return errors
        if not (is_tenant_owned(self.model) and is_tenant_owned(self.remote_field.model)):
            errors.append(
                checks.Error(
                    "A TenantForeignKey joins two tenant-owned models.",
                    hint="Make both a TenantModel, or use a plain ForeignKey.",
                    obj=self,
                    id="tenantry.E006",
                )
            )
        if hasattr(self.remote_field.on_delete, "on_delete_sql"):
            errors.append(
                checks.Error(
                    "A TenantForeignKey has no key of its own for a database-level on_delete.",
                    hint="Use CASCADE or SET_NULL, or a plain ForeignKey.",
                    obj=self,
                    id="tenantry.E011",
                )
            )
        return errors


def tenant_field(model: type[models.Model]) -> TenantField | None:
    """The model's tenant field, which may be in a parent's table."""
    return next((f for f in model._meta.fields if isinstance(f, TenantField)), None)


def own_tenant_field(model: type[models.Model]) -> TenantField | None:
    """The tenant field in the model's own table."""
    concrete = model._meta.concrete_model or model
    return next((f for f in concrete._meta.local_fields if isinstance(f, TenantField)), None)


def references(model: type[models.Model]) -> list[models.ForeignKey]:
    """The foreign keys from the model's own table to tenant-owned tables."""
    return [
        field
        for field in model._meta.local_fields
        if isinstance(field, models.ForeignKey)
        and not isinstance(field.remote_field.model, str)
        and is_tenant_owned(field.remote_field.model)
    ]


def links_to_tenants(model: type[models.Model]) -> list[Any]:
    """A shared model's many-to-many fields to tenant-owned ones."""
    if is_tenant_owned(model):
        return []
    return [field for field in model._meta.many_to_many if is_tenant_owned(field.related_model)]


def is_keyed(field: models.Field) -> bool:
    """Whether the field is a foreign key that has not opted out with db_constraint=False."""
    return isinstance(field, TenantForeignKey) or bool(getattr(field, "db_constraint", False))


def composite_keys(model: type[models.Model]) -> list[models.ForeignKey]:
    """The model's foreign keys that the database enforces on (tenant, column)."""
    if not is_tenant_owned(model):
        return []
    return [f for f in references(model) if is_keyed(f) and f.target_field.model._meta.managed]


def is_tenant_owned(model: type[models.Model]) -> bool:
    """True for a model with a tenant field, and for a join table that Django made for one."""
    if model._meta.auto_created:
        return bool(references(model))
    return tenant_field(model) is not None

"""AdoptModel, which gives the rows of an existing table to tenants."""

from collections.abc import Iterator
from typing import Any
from uuid import UUID

from django.core.exceptions import FieldDoesNotExist
from django.db import migrations, models
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.migrations.operations.base import Operation, OperationCategory
from django.db.migrations.state import ProjectState
from django.db.models import F, Model, OuterRef, QuerySet, Subquery

from ..core.validation import name_key
from ..errors import Refusal
from ..isolation.fields import TenantField, composite_keys
from ..isolation.scopes import TENANT_MODEL
from ..services.creation import clean_tenant_name
from .errors import AdoptionError, find_model, refuse_if_any
from .provisioning import historical_tenants, unsaved_tenant


class AdoptModel(Operation):
    """A migration operation that puts a table with existing rows under isolation.

    It adds the field `tenant`, fills it, and adds the policies. Give it `path`, `tenant` or both.
    It raises `AdoptionError` if a row is left without a tenant, or would refer to another tenant's
    row.
    """

    category = OperationCategory.ALTERATION
    reduces_to_sql = False
    atomic = True

    def __init__(self, name: str, *, tenant: UUID | str = "", path: str = "") -> None:
        if not (tenant or path):
            raise AdoptionError(f"AdoptModel({name!r}) needs a tenant, a path, or both.")
        app_label, _dot, model_name = name.rpartition(".")
        self.app_label, self.name = app_label, model_name.lower()
        self.tenant, self.path = tenant, path

    def describe(self) -> str:
        return f"Put {self.name} under isolation"

    @property
    def migration_name_fragment(self) -> str:
        return f"adopt_{self.name}"

    def state_forwards(self, app_label: str, state: ProjectState) -> None:
        if ("tenants", "tenant") not in state.models:
            raise AdoptionError(
                f'The migration that adopts {self.name} must depend on ("tenants", "0001_initial").'
            )
        app_label, _name = find_model(state, self.app_label or app_label, self.name)
        if "tenant" in state.models[app_label, self.name].fields:
            raise AdoptionError(
                f"{app_label}.{self.name} already has a field named 'tenant'. If it is not yet "
                "isolated, rename that field first, and start the path with its new name."
            )
        self._adding(TenantField()).state_forwards(app_label, state)

    def database_forwards(
        self,
        app_label: str,
        schema_editor: BaseDatabaseSchemaEditor,
        from_state: ProjectState,
        to_state: ProjectState,
    ) -> None:
        app_label, alias = self.app_label or app_label, schema_editor.connection.alias
        if not self.allow_migrate_model(alias, to_state.apps.get_model(app_label, self.name)):
            return
        loose: Any = models.ForeignKey(
            TENANT_MODEL,
            models.DO_NOTHING,
            null=True,
            db_index=False,
            db_constraint=False,
            related_name="+",
        )
        between = from_state.clone()
        self._adding(loose).state_forwards(app_label, between)
        between.clear_delayed_apps_cache()
        # PostgreSQL cannot alter a table while checks of its rows are pending.
        schema_editor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        self._adding(loose).database_forwards(app_label, schema_editor, from_state, between)
        self._fill(
            between.apps.get_model(app_label, self.name), historical_tenants(between.apps, alias)
        )
        migrations.AlterField(self.name, "tenant", TenantField()).database_forwards(
            app_label, schema_editor, between, to_state
        )
        to_state.clear_delayed_apps_cache()
        for rows, reference in _cross_tenant_references(
            to_state.apps.get_model(app_label, self.name)
        ):
            refuse_if_any(
                rows.using(alias),
                f"whose {reference} would belong to another tenant",
                "Correct these rows or the path, and migrate again.",
            )

    def database_backwards(
        self,
        app_label: str,
        schema_editor: BaseDatabaseSchemaEditor,
        from_state: ProjectState,
        to_state: ProjectState,
    ) -> None:
        from_state.clear_delayed_apps_cache()
        self._adding(TenantField()).database_backwards(
            self.app_label or app_label, schema_editor, from_state, to_state
        )

    def _adding(self, field: models.Field) -> migrations.AddField:
        return migrations.AddField(self.name, "tenant", field)

    def _fill(self, model: type[Model], tenants: QuerySet) -> None:
        rows = model._base_manager.using(tenants.db)
        if self.path:
            _check_path(model, self.path)
            rows.update(tenant=Subquery(rows.filter(pk=OuterRef("pk")).values(self.path)))
        left = rows.filter(tenant=None)
        if self.tenant and left.exists():
            left.update(tenant=_find_or_create_tenant(tenants, str(self.tenant)))
        refuse_if_any(
            rows.filter(~models.Exists(tenants.filter(pk=OuterRef("tenant")))),
            f"for which {self.path!r} leads to no tenant",
            "Correct these rows, or pass tenant= for those where it is empty.",
        )


def _check_path(model: Any, path: str) -> None:
    field = None
    for name in path.split("__"):
        try:
            field = model._meta.get_field(name) if model else None
        except FieldDoesNotExist:
            field = None
        if field is None:
            raise AdoptionError(
                f"The path {path!r} has no field {name!r} at this point in the migrations. "
                "Adopt each model after those that its path leads through."
            )
        if field.many_to_many or field.one_to_many:
            raise AdoptionError(f"In the path {path!r}, {name!r} leads to several rows.")
        model = field.related_model
    if not (model._meta.label == TENANT_MODEL if model else isinstance(field, models.UUIDField)):
        raise AdoptionError(f"The path {path!r} must end at a tenant or at a tenant's UUID.")


def _find_or_create_tenant(tenants: QuerySet, name_or_uuid: str) -> UUID:
    try:
        tenant = tenants.filter(pk=UUID(name_or_uuid)).first()
    except ValueError:
        tenant = tenants.filter(name_key=name_key(name_or_uuid)).first()
        if tenant is None:
            try:
                [tenant] = tenants.bulk_create(
                    [unsaved_tenant(tenants, clean_tenant_name(name_or_uuid))]
                )
            except Refusal as refusal:
                raise AdoptionError(f"{name_or_uuid!r}: {refusal.detail}") from None
    if tenant is None:
        raise AdoptionError(f"There is no tenant {name_or_uuid}.")
    if tenant.status == "deleted":
        raise AdoptionError(f"The tenant {tenant.name} is deleted, so a purge would take the rows.")
    return tenant.pk


def _cross_tenant_references(adopted: Any) -> Iterator[tuple[models.QuerySet, str]]:
    """Rows that the new keys would refuse. PostgreSQL's own error does not say which they are."""
    referrers = {
        relation.related_model
        for relation in adopted._meta.get_fields(include_hidden=True)
        if relation.auto_created and not relation.concrete
    }
    for model in sorted({adopted, *referrers}, key=lambda model: model._meta.label):
        keys, owner = composite_keys(model), "tenant"
        if keys and model._meta.auto_created:
            owner = f"{keys.pop(0).name}__tenant"
        for key in keys:
            linked = model._base_manager.filter(**{f"{key.name}__isnull": False})
            yield linked.exclude(**{owner: F(f"{key.name}__tenant")}), key.name

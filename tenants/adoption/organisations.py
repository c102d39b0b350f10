"""CreateTenants, which makes tenants from a project's own table of organisations."""

from contextlib import suppress
from itertools import count
from typing import Any
from uuid import UUID, uuid5

from django.core.exceptions import FieldError
from django.db import IntegrityError
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.migrations.operations.base import Operation, OperationCategory
from django.db.migrations.state import ProjectState
from django.db.models import Model, QuerySet

from .. import SYSTEM_TENANT_UUID
from ..conf import setting
from ..core.validation import MAX_NAME_LENGTH, name_key
from ..errors import Refusal
from ..isolation.scopes import TENANT_MODEL
from ..services.creation import clean_tenant_name
from .errors import AdoptionError, find_model
from .provisioning import BATCH, historical_tenants, unsaved_tenant


class CreateTenants(Operation):
    """A migration operation that creates a tenant for each row of an organisation table.

    Migrating backwards keeps the tenants, and migrating forwards again finds them.
    """

    category = OperationCategory.PYTHON
    reduces_to_sql = False
    atomic = True

    def __init__(
        self, model_name: str, *, field: str = "tenant", name: str = "name", parent: str = ""
    ) -> None:
        self.model_name, self.field, self.name, self.parent = model_name, field, name, parent

    def describe(self) -> str:
        return f"Create a tenant for each {self.model_name}"

    def state_forwards(self, app_label: str, state: ProjectState) -> None:
        """It changes rows alone."""

    def database_backwards(self, *args: Any, **kwargs: Any) -> None:
        """The tenants stay, since they may own rows by now. Going forwards finds them again."""

    def database_forwards(
        self,
        app_label: str,
        schema_editor: BaseDatabaseSchemaEditor,
        from_state: ProjectState,
        to_state: ProjectState,
    ) -> None:
        alias = schema_editor.connection.alias
        from_state.clear_delayed_apps_cache()
        model = from_state.apps.get_model(*find_model(from_state, app_label, self.model_name))
        if not self.allow_migrate_model(alias, model):
            return
        tenants = historical_tenants(from_state.apps, alias)
        organisations = model._base_manager.using(alias)
        rows = self._read(organisations)
        uuids = {pk: tenant or _uuid_for(model, pk) for pk, tenant, *_rest in rows}
        known = dict(tenants.values_list("pk", "name_key"))
        taken = set(known.values())
        new_tenants = [
            unsaved_tenant(
                tenants,
                _unused_name(name, pk, model, taken),
                pk=uuids[pk],
                parent_id=uuids.get(parent[0] if parent else None, SYSTEM_TENANT_UUID),
            )
            for pk, _tenant, name, *parent in rows
            if uuids[pk] not in known
        ]
        # Later operations could not alter the table while checks of its rows are pending.
        schema_editor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        try:
            tenants.bulk_create(new_tenants)  # in one statement, so parents need not come first
        except IntegrityError as error:
            reason = str(error).partition("\n")[0]
            raise AdoptionError(f"{model._meta.label} does not form a tree: {reason}") from error
        if self.parent and tenants.filter(paths__depth__gt=setting("MAX_DEPTH")).exists():
            raise AdoptionError(f"The tree may be at most {setting('MAX_DEPTH')} levels deep.")
        column = model._meta.get_field(self.field).attname
        linked = [model(pk=pk, **{column: uuids[pk]}) for pk, tenant, *_rest in rows if not tenant]
        organisations.bulk_update(linked, [self.field], batch_size=BATCH)

    def _read(self, organisations: QuerySet) -> list[tuple[Any, ...]]:
        model = organisations.model
        targets = {f.name: f.related_model._meta for f in model._meta.fields if f.is_relation}
        if self.field not in targets or targets[self.field].label != TENANT_MODEL:
            raise AdoptionError(
                f"{model._meta.label} needs a nullable OneToOneField to {TENANT_MODEL} named "
                f"{self.field!r}, added before this operation."
            )
        columns = ["pk", self.field, self.name]
        if self.parent:
            if targets.get(self.parent) is not model._meta:
                raise AdoptionError(f"{self.parent!r} must refer to another {model._meta.label}.")
            columns.append(f"{self.parent}__pk")
        try:
            return list(organisations.order_by("pk").values_list(*columns))
        except FieldError as error:
            raise AdoptionError(f"{model._meta.label}: {error}") from error


def _uuid_for(model: type[Model], pk: object) -> UUID:
    """The same every time, so that a migration applied again does not double the tenants."""
    if isinstance(pk, UUID) and pk != SYSTEM_TENANT_UUID:
        return pk
    return uuid5(SYSTEM_TENANT_UUID, f"{model._meta.label_lower}/{pk}")


def _unused_name(text: object, pk: object, model: type[Model], taken: set[str]) -> str:
    """The row's name, with its key added if another tenant has it."""
    stem = f"{model._meta.object_name} {pk}"
    with suppress(Refusal):
        stem = clean_tenant_name(" ".join(str(text or "").split())[:MAX_NAME_LENGTH])
    name, attempts = stem, count(1)
    while name_key(name) in taken:
        suffix = f" ({str(pk)[:50]}{f', {n}' if (n := next(attempts)) > 1 else ''})"
        name = stem[: MAX_NAME_LENGTH - len(suffix)] + suffix
    taken.add(name_key(name))
    return name

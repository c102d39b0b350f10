"""Inserts rows as one JSON document, which takes a third of the time that bulk_create() does.

Only for our models and auth.User. It knows no expressions, db_default, inheritance or routers.
"""

import functools
import json
from collections.abc import Iterable
from typing import Any, TypeVar

from django.db import connection, models

M = TypeVar("M", bound=models.Model)

BATCH = 5000

# PostgreSQL reads a UUID or a time as Python prints it.
_encode = json.JSONEncoder(default=str, separators=(",", ":"), check_circular=False).encode


def insert(rows: Iterable[M]) -> list[M]:
    """Save new rows of one model, without signals. Call it in a transaction."""
    rows = list(rows)
    for start in range(0, len(rows), BATCH):
        _insert(rows[start : start + BATCH])
    return rows


def _insert(rows: list[M]) -> None:
    statement, fields = _statement_for(type(rows[0]))
    document = [{field.column: field.pre_save(row, True) for field in fields} for row in rows]
    with connection.cursor() as cursor:
        cursor.execute(statement, [_encode(document)])
        if cursor.description:
            for row, (key,) in zip(rows, cursor.fetchall(), strict=True):
                row.pk = key
    alias = connection.alias
    for row in rows:
        row._state.adding, row._state.db = False, alias


@functools.cache
def _statement_for(model: Any) -> tuple[str, list[Any]]:
    meta, quote = model._meta, connection.ops.quote_name
    fields = [field for field in meta.concrete_fields if field is not meta.auto_field]
    table, columns = quote(meta.db_table), ", ".join(quote(field.column) for field in fields)
    returning = f" RETURNING {quote(meta.pk.column)}" if meta.auto_field else ""
    source = f"SELECT {columns} FROM jsonb_populate_recordset(NULL::{table}, %s)"
    return f"INSERT INTO {table} ({columns}) {source}{returning}", fields

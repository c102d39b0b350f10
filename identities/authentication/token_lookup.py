"""Loads a personal token with its account and user, in one statement to the primary database.

The SQL is written out, because `select_related` would take a fifth of a small request's time.
"""

from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import Any, cast

from django.contrib.auth import get_user_model
from django.db import DEFAULT_DB_ALIAS, connection

from ..models import Account, PersonalToken
from ..services.accounts import account_of
from ..services.addresses import has_stale_address


def find_personal_token(uuid: str) -> PersonalToken | None:
    statement, tables = _query()
    with connection.cursor() as cursor:
        cursor.execute(statement, [uuid])
        if (row := cursor.fetchone()) is None:
            return None
    cells = iter(row)
    token, account, user = (table.read(cells) for table in tables)
    account.user = user
    token.account = account_of(user) if has_stale_address(account) else account
    return cast(PersonalToken, token)


class _Table:
    """One model's part of a joined row."""

    def __init__(self, alias: str, model: Any) -> None:
        self.model, fields = model, model._meta.concrete_model._meta.local_concrete_fields
        self.names = [field.attname for field in fields]
        self.columns = [f"{alias}.{connection.ops.quote_name(field.column)}" for field in fields]
        self.converters = [
            (index, convert, field.cached_col)
            for index, field in enumerate(fields)
            for convert in field.cached_col.get_db_converters(connection)
        ]

    def read(self, cells: Iterator[Any]) -> Any:
        values = list(islice(cells, len(self.names)))
        for index, convert, column in self.converters:
            values[index] = convert(values[index], column, connection)
        return self.model.from_db(DEFAULT_DB_ALIAS, self.names, values)


@cache
def _query() -> tuple[str, list[_Table]]:
    tables = [_Table("t", PersonalToken), _Table("a", Account), _Table("u", get_user_model())]
    user, quote = get_user_model()._meta, connection.ops.quote_name
    statement = (
        f"SELECT {', '.join(column for table in tables for column in table.columns)} "
        "FROM identities_personaltoken t JOIN identities_account a ON a.uuid = t.account_id "
        f"JOIN {quote(user.db_table)} u ON u.{quote(str(user.pk.column))} = a.user_id "
        "WHERE t.uuid = %s"
    )
    return statement, tables

"""The rules' SQL as database functions, because planning it takes far longer than running it.

PostgreSQL keeps a function's plans for the life of a connection, and unlike a prepared statement
that works behind any pooler. A function is named for its text, so two versions of the code can
share a database during a deployment.
"""

import hashlib
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from django.db.backends.base.base import BaseDatabaseWrapper

ASK_AGAIN_SECONDS = 60
_MAY_CALL = "SELECT has_function_privilege(to_regproc(%s), 'EXECUTE')"

_usable: dict[tuple[str, ...], tuple[bool, float]] = {}


@dataclass(frozen=True)
class FactsFunction:
    """Answers one json array about an actor and a tenant: the `columns`, then each of `facts`."""

    columns: Sequence[str]
    facts: Sequence[tuple[str, str]]  # a condition, and the query that is run if it holds

    @cached_property
    def _definition(self) -> str:
        steps = "".join(
            f"IF {condition} THEN facts[{number}] := ({query}); END IF;\n"
            for number, (condition, query) in enumerate(self.facts)
        )
        answers = [f"t.{column}" for column in self.columns]
        answers += [f"facts[{number}]" for number in range(len(self.facts))]
        return f"""(uuid, uuid, uuid, uuid, boolean, uuid) RETURNS json
            LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan SET jit = off AS $$
            #variable_conflict use_column
            <<who>> DECLARE
                account ALIAS FOR $1; identity ALIAS FOR $2; token ALIAS FOR $3;
                bound ALIAS FOR $4; trusted ALIAS FOR $5;
                t record; facts json[];
            BEGIN
                SELECT {", ".join(self.columns)} INTO t FROM tenants_tenant WHERE uuid = $6;
                IF NOT FOUND THEN RETURN NULL; END IF;
                {steps}
                RETURN json_build_array({", ".join(answers)});
            END $$"""

    @cached_property
    def name(self) -> str:
        return f"tenantry_facts_{hashlib.sha256(self._definition.encode()).hexdigest()[:16]}"

    def install(self, connection: BaseDatabaseWrapper) -> None:
        with connection.cursor() as cursor:
            cursor.execute("SELECT to_regproc(%s) IS NULL", [self.name])
            if cursor.fetchone()[0]:
                cursor.execute(f"CREATE OR REPLACE FUNCTION {self.name}{self._definition}")
        clear_usable_cache()

    def is_usable(self, connection: BaseDatabaseWrapper) -> bool:
        """It is not if the rules have changed since the last `migrate`. A yes is remembered."""
        settings = connection.settings_dict
        key = (settings["HOST"], settings["PORT"], settings["NAME"], self.name)
        usable, asked_at = _usable.get(key, (False, -math.inf))
        if not usable and time.monotonic() >= asked_at + ASK_AGAIN_SECONDS:
            with connection.cursor() as cursor, connection.wrap_database_errors:
                # Past Django's log of queries, or a test's count would depend on its place in line.
                cursor.cursor.execute(_MAY_CALL, [self.name])
                usable = bool(cursor.fetchone()[0])
            _usable[key] = usable, time.monotonic()
        return usable


def clear_usable_cache() -> None:
    _usable.clear()


def drop_facts_functions(connection: BaseDatabaseWrapper) -> None:
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT proname FROM pg_proc WHERE proname ~ '^tenantry_facts_[0-9a-f]{16}$' "
            "AND pronamespace = quote_ident(current_schema())::regnamespace"
        )
        for (name,) in cursor.fetchall():
            cursor.execute(f"DROP FUNCTION {name}")
    clear_usable_cache()

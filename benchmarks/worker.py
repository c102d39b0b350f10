"""A contender's process. It answers one line of JSON for each line that it is sent."""

import hashlib
import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from typing import Any

import django
from django.core.management import call_command
from django.db import connection

from .world import World

# Work takes the world and a number, and prepares the call that is timed.
Work = Callable[..., Callable[[], Any]]


def contender() -> Any:
    return import_module(f"benchmarks.contenders.{os.environ['CONTENDER']}")


@cache
def _tenant(number: int) -> Any:
    return contender().tenant(number)


def queries(world: World, number: int, times: int) -> Callable[[], Any]:
    return partial(contender().read, _tenant(number), times)


def work_named(name: str) -> Work:
    if name == "queries":
        return queries
    ours = os.environ["CONTENDER"] == "tenantry"
    work: Work = getattr(import_module("benchmarks.project") if ours else contender(), name)
    return work


def build(world: World) -> None:
    call_command("makemigrations", "shop", *(["orgs"] * _has_orgs()), verbosity=0)
    call_command("migrate", verbosity=0)
    contender().build(world)
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")


def _has_orgs() -> bool:
    return django.apps.apps.is_installed("benchmarks.orgs")


def run(world: World, name: str, numbers: list[int], arguments: list[Any]) -> dict[str, Any]:
    seconds, digest = [], hashlib.sha256()
    for number in numbers:
        call = work_named(name)(world, number, *arguments)
        start = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - start)
        digest.update(repr(_plain(result)).encode())
    return {"seconds": seconds, "digest": digest.hexdigest(), "last": _plain(result)}


def _plain(result: Any) -> Any:
    """What the contenders must agree on."""
    if isinstance(result, bytes):
        page = json.loads(result)
        return page.get("total", page.get("count")), page.get("items", page.get("results"))
    if isinstance(result, list):
        return [(row.pk, row.reference, row.cents) for row in result]
    return result


def round_trips(world: World, name: str, number: int, arguments: list[Any]) -> int:
    """Counted on the wire: the server says that it is ready once for each."""
    call = work_named(name)(world, number, *arguments)
    call()
    pgconn = connection.connection.pgconn
    with tempfile.TemporaryFile() as trace:
        pgconn.trace(os.dup(trace.fileno()))
        call()
        pgconn.untrace()
        trace.seek(0)
        return trace.read().count(b"\tReadyForQuery")


def main() -> None:
    answers, sys.stdout = sys.stdout, sys.stderr
    django.setup()
    world = World(int(sys.argv[1]))
    for line in sys.stdin:
        verb, *arguments = json.loads(line)
        answer = {"build": build, "run": run, "round_trips": round_trips}[verb](world, *arguments)
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    main()

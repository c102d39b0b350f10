"""One PostgreSQL, a database and a process for each contender, and turns taken between them."""

import json
import os
import random
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

import psycopg

from config import embedded
from config.embedded.server import Server

from .world import World

ROOT = Path(__file__).resolve().parent.parent


class Contender:
    def __init__(self, process: subprocess.Popen[str], world: World) -> None:
        self.process, self.world = process, world

    def ask(self, *message: Any) -> Any:
        assert self.process.stdin
        assert self.process.stdout
        print(json.dumps(message), file=self.process.stdin, flush=True)
        if not (answer := self.process.stdout.readline()):
            sys.exit(f"A contender failed at {message[:2]}; the reason is above.")
        return json.loads(answer)


class Arena(ExitStack):
    """What it builds stays in `folder`, and is used again by a later run that is given it."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder
        server = Server(folder / "postgres")
        self.host = quote(server.join())
        self.callback(server.leave)
        self._running: dict[str, Contender] = {}

    def url(self, role: str, database: str) -> str:
        return f"postgresql://{role}@:{embedded.PORT}/{database}?host={self.host}"

    def sql(self, statement: str) -> Any:
        with psycopg.connect(self.url(embedded.SUPERUSER, "postgres"), autocommit=True) as server:
            cursor = server.execute(statement.encode())
            return cursor.description and cursor.fetchall()[0][0]

    def contender(self, name: str, size: int) -> Contender:
        database = f"{name}_{size}"
        if database not in self._running:
            self._running[database] = self._start(name, World(size), database)
        return self._running[database]

    def _start(self, name: str, world: World, database: str) -> Contender:
        home = self.folder / database
        (home / "made").mkdir(parents=True, exist_ok=True)  # a package for its migrations
        (home / "made" / "__init__.py").touch()
        environment = os.environ | {
            "CONTENDER": name,
            "DATABASE_URL": self.url(embedded.ROLE, database),
            "SUPERUSER_URL": self.url(embedded.SUPERUSER, database),
            "DJANGO_SETTINGS_MODULE": "benchmarks.settings",
            "TENANTRY_DATA_DIR": str(home),
            "PYTHONPATH": os.pathsep.join([str(home), str(ROOT)]),
        }
        built = (home / "built").exists()
        if not built:
            print(f"Building {world.size:,} tenants for {name}", file=sys.stderr)
            self.sql(f"DROP DATABASE IF EXISTS {database}")
            self.sql(f"CREATE DATABASE {database} OWNER {embedded.ROLE}")
        command = [sys.executable, "-m", "benchmarks.worker", str(world.size)]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        process = subprocess.Popen(command, env=environment, cwd=home, **pipes)
        contender = Contender(self.enter_context(process), world)
        if not built:
            contender.ask("build")
            self.sql("CHECKPOINT")
            (home / "built").touch()
        return contender


@dataclass
class Entry:
    """One contender doing one kind of work, and the seconds that each go of each round took."""

    contender: Contender
    work: str
    arguments: tuple[Any, ...] = ()
    tenants: list[int] | None = None  # by default the world's sample
    rounds: list[list[float]] = field(default_factory=list)

    def go(self, count: int) -> dict[str, Any]:
        numbers = (self.tenants or self.contender.world.sample())[:count]
        answer: dict[str, Any] = self.contender.ask("run", self.work, numbers, self.arguments)
        if answer["last"] is False:
            sys.exit(f"{self.work}{self.arguments} did not do its work.")
        return answer

    def round_trips(self) -> int:
        number = self.contender.world.largest
        return int(self.contender.ask("round_trips", self.work, number, self.arguments))


def take_turns(entries: list[Entry], *, rounds: int, each: int, agree: bool = True) -> None:
    """After a round to warm up, and in a new order each round, so that noise falls on all alike."""
    order = random.Random(1)
    for number in range(rounds + 1):
        digests = set()
        for entry in order.sample(entries, len(entries)):
            answer = entry.go(each)
            digests.add(answer["digest"])
            if number:
                entry.rounds.append(answer["seconds"])
        if agree and len(digests) > 1:
            sys.exit(f"The contenders gave different answers to {entries[0].work}.")

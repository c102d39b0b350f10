"""The same tenants and rows for every contender, made from their numbers alone."""

import hashlib
import random
from dataclasses import dataclass
from uuid import UUID

ROWS_PER_TENANT = 20
BRANCH_DEPTH = 15
FAMILY = 50
SAMPLE = 50
_SCATTER = 7919  # a prime, so that size has nothing to do with place in the tree


def uuid_of(number: int) -> UUID:
    return UUID(hashlib.md5(f"tenant {number}".encode(), usedforsecurity=False).hexdigest())


UUID_SQL = "md5('tenant ' || number)::uuid"


@dataclass(frozen=True)
class World:
    """Tenant 0 has a tenth of all tenants in its subtree. A branch 15 deep follows them."""

    size: int

    @property
    def subtree(self) -> int:
        return self.size // 10

    @property
    def deepest(self) -> int:
        return self.subtree + BRANCH_DEPTH - 1

    @property
    def largest(self) -> int:
        return self.size // 2

    def parent_of(self, number: int) -> int | None:
        if number in (0, self.subtree):
            return None
        if number < self.subtree:
            return number - number % FAMILY if number % FAMILY else 0
        if number <= self.deepest:
            return number - 1
        head = number - number % FAMILY
        return head if self.deepest < head < number else None

    def sample(self) -> list[int]:
        """The tenants that are entered: the largest, and others at random."""
        others = [number for number in range(self.size) if number != self.largest]
        return [self.largest, *random.Random(1).sample(others, SAMPLE - 1)]

    def busy(self) -> list[int]:
        """Tenants with a few pages of rows. Most of the others have less than one."""
        ranks = range(self.size // 200, self.size // 200 + SAMPLE)
        return [(rank * _SCATTER + self.largest) % self.size for rank in ranks]

    def rows_sql(self) -> str:
        """Cubing a uniform number skews the sizes: of 100,000, the largest has 2% of all rows."""
        uniform = "(hashint4(id) & 2147483647) / 2147483648.0::float8"
        rank = f"floor({self.size} * power({uniform}, 3))::bigint"
        return f"""
            SELECT id, mod({rank} * {_SCATTER} + {self.largest}, {self.size}) AS number,
                   'INV-' || id AS reference, mod(id * 31, 100000) AS cents
            FROM generate_series(1, {self.size * ROWS_PER_TENANT}) id
        """

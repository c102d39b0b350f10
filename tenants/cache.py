"""A cache in which each tenant has keys of its own, kept in one of the project's caches."""

import hashlib
from typing import Any
from uuid import uuid4

from asgiref.sync import sync_to_async
from django.core.cache import DEFAULT_CACHE_ALIAS, caches
from django.core.cache.backends.base import DEFAULT_TIMEOUT, BaseCache

from .isolation import NoTenantScope, Scope, current_scope


class TenantCache(BaseCache):
    """A cache backend that gives each tenant keys of its own.

    Its `LOCATION` is the alias of the cache that holds the entries. Using it with no scope, or
    unscoped, raises `NoTenantScope`. In a subtree scope it finds nothing and stores nothing,
    because an entry would outlive a barrier that is raised later.
    """

    def __init__(self, location: str, params: dict[str, Any]) -> None:
        super().__init__(params)
        self.location = location or DEFAULT_CACHE_ALIAS
        self.has_own_timeout = "TIMEOUT" in params

    @property
    def store(self) -> BaseCache:
        return caches[self.location]

    def get(self, key: str, default: Any = None, version: int | None = None) -> Any:
        return self.store.get(self._key(key, version), default) if _scope().is_single else default

    def set(
        self,
        key: str,
        value: object,
        timeout: float | None = DEFAULT_TIMEOUT,
        version: int | None = None,
    ) -> None:
        if _scope().is_single:
            self.store.set(self._key(key, version), value, self._timeout(timeout))
        else:
            self.delete(key, version)  # the scope writes its root, whose entry is now stale

    def add(
        self,
        key: str,
        value: object,
        timeout: float | None = DEFAULT_TIMEOUT,
        version: int | None = None,
    ) -> bool:
        if not _scope().is_single:
            return False
        return self.store.add(self._key(key, version), value, self._timeout(timeout))

    def touch(
        self, key: str, timeout: float | None = DEFAULT_TIMEOUT, version: int | None = None
    ) -> bool:
        return self.store.touch(self._key(key, version), self._timeout(timeout))

    def delete(self, key: str, version: int | None = None) -> bool:
        return self.store.delete(self._key(key, version))

    def incr(self, key: str, delta: int = 1, version: int | None = None) -> int:
        return self.store.incr(self._key(key, version), delta)

    async def aincr(self, key: str, delta: int = 1, version: int | None = None) -> int:
        return await sync_to_async(self.incr)(key, delta, version)

    def clear(self) -> None:
        """Forget this tenant's entries. They stay in the store, unreachable, until they expire."""
        self.store.delete(self._generation_key())

    def _timeout(self, timeout: float | None) -> float | None:
        own = timeout is DEFAULT_TIMEOUT and self.has_own_timeout
        return self.default_timeout if own else timeout

    def _generation_key(self) -> str:
        return f"tenantry:{_scope().tenant_uuid}:{self.key_prefix}"

    def _key(self, key: str, version: int | None) -> str:
        prefix = self._generation_key()
        generation = self.store.get_or_set(prefix, lambda: uuid4().hex, None)
        digest = hashlib.sha256(self.make_key(key, version).encode(errors="backslashreplace"))
        return f"{prefix}:{generation}:{digest.hexdigest()}"


tenant_cache = TenantCache(DEFAULT_CACHE_ALIAS, {})


def _scope() -> Scope:
    scope = current_scope()
    if scope is None or scope.tenant_uuid is None:
        raise NoTenantScope("The tenant cache")
    return scope

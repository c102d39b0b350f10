"""Background jobs that run as the tenant that queued them."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any
from uuid import UUID

from asgiref.sync import async_to_sync, iscoroutinefunction
from django.db import DEFAULT_DB_ALIAS
from procrastinate import RetryStrategy
from procrastinate.contrib.django import app
from procrastinate.jobs import Job
from procrastinate.retry import RetryDecision

from .core.job_context import job_context
from .isolation import NoTenantScope, current_tenant_uuid, tenant_scope
from .models import Tenant


class TenantNotActive(Exception):
    """Fails a job whose tenant was suspended or deleted after the job was queued.

    By default, such a job is not retried.
    """


class _BackOff(RetryStrategy):
    def get_retry_decision(self, *, exception: BaseException, job: Job) -> RetryDecision | None:
        if isinstance(exception, TenantNotActive):
            return None
        return super().get_retry_decision(exception=exception, job=job)


class TenantJob:
    """What `tenant_job` makes of a function. Calling it runs the function at once."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        if "tenant_uuid" in inspect.signature(function).parameters:
            raise TypeError("A tenant job takes no tenant_uuid: it calls current_tenant_uuid().")
        self.function = function

        def run(*context: object, tenant_uuid: str, **kwargs: object) -> None:
            with job_context():
                tenant = Tenant.objects.using(DEFAULT_DB_ALIAS).filter(pk=tenant_uuid).first()
                if tenant is None or not tenant.is_active:
                    raise TenantNotActive(f"Tenant {tenant_uuid} is not active.")
                work = async_to_sync(function) if iscoroutinefunction(function) else function
                with tenant_scope(tenant):
                    work(*context, **kwargs)

        options.setdefault("name", f"{function.__module__}.{function.__name__}")
        options.setdefault("retry", _BackOff(max_attempts=8, exponential_wait=4))
        self.task = app.task(**options)(run)

    def __call__(self, **kwargs: Any) -> Any:
        return self.function(**kwargs)

    def defer(self, **kwargs: Any) -> None:
        """Queue a run for the tenant in scope. It commits with the surrounding transaction."""
        if (uuid := current_tenant_uuid()) is None:
            raise NoTenantScope(f"The job {self.task.name}")
        self.defer_each([(uuid, kwargs)])

    def defer_each(self, runs: Iterable[tuple[UUID, dict[str, Any]]]) -> None:
        """Queue runs for several tenants in one statement."""
        if batch := [{**kwargs, "tenant_uuid": str(uuid)} for uuid, kwargs in runs]:
            self.task.batch_defer(*batch)


def tenant_job(**options: Any) -> Callable[[Callable[..., Any]], TenantJob]:
    """Declare a background job that runs in the scope of the tenant that queued it.

    The options are those of a procrastinate task. `name` defaults to the function's dotted path, so
    set it if the function may move while jobs are queued. By default, a job that fails is retried
    after ever longer waits.
    """
    return lambda function: TenantJob(function, options)

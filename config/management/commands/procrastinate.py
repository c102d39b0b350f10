"""Procrastinate's command, with a worker that outlasts an absence of the database."""

import asyncio
import logging
import os
import signal
from contextlib import suppress
from typing import Any

import psycopg
from procrastinate import App, cli
from procrastinate.contrib.django.management.commands import procrastinate
from procrastinate.exceptions import ConnectorException

logger = logging.getLogger("tenantry.jobs")

# In a failover, the name can still lead to the server that has just become a replica.
CONNECTION_ERRORS = (psycopg.OperationalError, psycopg.errors.ReadOnlySqlTransaction)
PAUSE_SECONDS = 1


class Command(procrastinate.Command):
    def handle(self, *args: Any, **options: Any) -> None:
        if options.get("func") is cli.worker_ and options.get("wait") is not False:
            options["func"] = _work_until_signalled
        super().handle(*args, **options)


async def _work_until_signalled(app: App, **options: Any) -> None:
    """Procrastinate's worker ends, as if asked to, when it cannot reconnect at once."""
    loop, task = asyncio.get_running_loop(), asyncio.current_task()
    assert task is not None

    def stop(number: int) -> None:
        # Cancelled, the worker lets its jobs finish. A second signal does not wait for them.
        if task.cancelling():
            signal.signal(number, signal.SIG_DFL)
            os.kill(os.getpid(), number)
        task.cancel()

    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, stop, number)
    with suppress(asyncio.CancelledError):
        while True:
            try:
                await app.connector.open_async()
                await cli.worker_(app, **{**options, "install_signal_handlers": False})
            except (ConnectorException, *CONNECTION_ERRORS) as error:
                if not isinstance(error.__cause__, CONNECTION_ERRORS) and not isinstance(
                    error, CONNECTION_ERRORS
                ):
                    raise
            if task.cancelling():
                return
            logger.warning("The job worker was interrupted, and starts again once it can connect.")
            # A pool that has been failing waits minutes between its attempts.
            await app.connector.close_async()
            await asyncio.sleep(PAUSE_SECONDS)

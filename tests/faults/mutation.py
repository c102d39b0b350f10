"""A pytest plugin that shows that the tests can fail: it runs them against each mutant in turn.

bin/test -p tests.faults.mutation tests/trust tests/bridges ... [--mutants TEXT]
"""

import time
from contextlib import ExitStack

import pytest
from _pytest.runner import runtestprotocol
from pytest_django.plugin import blocking_manager_key


def pytest_addoption(parser):
    parser.addoption("--mutants", default="", help="Only those whose label has this text.")


def passes(item):
    item.session._setupstate.teardown_exact(item)
    reports = runtestprotocol(item, log=False, nextitem=item.parent)
    return not any(report.failed for report in reports)


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session):
    from .mutants import all_mutants

    say = session.config.get_terminal_writer().line
    unblocked = session.config.stash[blocking_manager_key].unblock
    seconds = {}
    for item in session.items:
        start = time.monotonic()
        if not passes(item):
            pytest.exit(f"{item.nodeid} fails with nothing broken.", 1)
        seconds[item] = time.monotonic() - start
    # Quick tests first, and before them any that has caught a mutant.
    items = sorted(session.items, key=seconds.get)
    chosen = [each for each in all_mutants() if session.config.option.mutants in each[0]]
    for label, broken in chosen:
        with ExitStack() as stack:
            with unblocked():
                stack.enter_context(broken())
            catcher = next((item for item in items if not passes(item)), None)
            session._setupstate.teardown_exact(session)
            with unblocked():
                stack.close()
        if catcher:
            items.insert(0, items.pop(items.index(catcher)))
        session.testsfailed += not catcher
        say(f"{label}: {f'caught by {catcher.nodeid}' if catcher else 'NOT CAUGHT'}")
    say(f"{len(chosen) - session.testsfailed} of {len(chosen)} mutants were caught.")
    return True

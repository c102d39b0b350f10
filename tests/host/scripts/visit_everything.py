"""Follows every link of the admin and reads every list. Takes the apps that are not installed."""

import html
import re
import sys
from urllib.parse import urljoin, urlsplit

from django.apps import apps
from django.contrib.staticfiles import finders
from django.core.management import call_command
from django.db import connection
from django.test import Client
from django.test.utils import setup_test_environment
from django.urls import get_resolver, resolve

from identities.services import find_account
from tenants.models import Tenant

setup_test_environment()
call_command("makemigrations", check=True)
call_command("check", databases=["default"], fail_level="WARNING")
call_command("add_member", "SYSTEM", "root@example.com", "--group", "Administrators")
call_command("create_tenant", "Acme", "--admin", "ann@example.com")
call_command("create_tenant", "Labs", "--parent", "Acme")
acme = Tenant.objects.get(name="Acme").pk


def crawl(browser):
    """Opens each kind of page once, and returns how many there were."""
    waiting, seen = ["/console/", f"/tenants/{acme}/console/"], set()
    while waiting:
        url = waiting.pop(0)
        path = urlsplit(url).path
        if path.startswith("/static/"):
            assert finders.find(path.removeprefix("/static/")), path
            continue
        kind = (
            path.startswith("/tenants/"),
            resolve(re.sub(r"^/tenants/[^/]+(?=/console)", "", path)).route,
        )
        if kind in seen:
            continue
        seen.add(kind)
        response = browser.get(url, follow=True)
        assert response.status_code == 200, (url, response.status_code)
        links = [] if response.streaming else re.findall(r'(?:href|src)="([^"#]+)', response.text)
        waiting += [urljoin(url, html.unescape(link)) for link in links if ":" not in link]
    return len(seen)


def api_lists():
    for possibilities, *_rest in get_resolver().reverse_dict.values():
        for template, names in possibilities:
            if template.startswith(("api/", "auth/")) and set(names) <= {"tenantUuid"}:
                yield "/" + template % {"tenantUuid": acme}


for email in ("ann@example.com", "root@example.com"):
    browser = Client()
    browser.force_login(find_account(email).user)
    assert crawl(browser) > 15
    statuses = {path: browser.get(path).status_code for path in set(api_lists())}
    assert list(statuses.values()).count(200) > 10, statuses
    assert max(statuses.values()) < 500, statuses

connection.close()
call_command("procrastinate", "worker", "--one-shot")
with connection.cursor() as cursor:
    cursor.execute(
        "SELECT task_name FROM procrastinate_jobs WHERE status <> 'succeeded' AND attempts > 0"
    )
    assert (failed := cursor.fetchall()) == [], failed

# An app inside another's package would lend its models to that one, which has no tables for them.
for absent in sys.argv[1:]:
    strays = [m for m in apps.get_models() if m.__module__.startswith(f"{absent}.")]
    assert not strays, strays

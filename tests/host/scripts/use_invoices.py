"""Uses the project that the adoption guide ends with. Takes a welcome link and Ann's token."""

import sys
from urllib.parse import urlsplit

from billing.models import Invoice
from django.core import mail
from django.core.management import call_command
from django.db import connection
from django.test import Client
from django.test.utils import setup_test_environment

from identities.services import find_account, issue_personal_token
from tenants.access import Actor
from tenants.isolation import NoTenantScope
from tenants.models import Tenant

setup_test_environment()
welcome, token = sys.argv[1:]
call_command("makemigrations", check=True)
call_command("check", databases=["default"], fail_level="WARNING")

# Isolation.
with connection.cursor() as cursor:
    cursor.execute("SELECT count(*) FROM billing_invoice")
    assert cursor.fetchone() == (0,)
try:
    Invoice.objects.count()
except NoTenantScope:
    pass
else:
    raise AssertionError("Invoices were read with no scope.")

# The API.
call_command("create_tenant", "Globex", "--admin", "bob@example.com")
acme, globex = (Tenant.objects.get(name=name).pk for name in ("Acme", "Globex"))
bobs = issue_personal_token(actor=Actor.operator(), account=find_account("bob@example.com"))
ann, bob = (Client(headers={"Authorization": f"Bearer {each}"}) for each in (token, bobs.token))
body = {"number": "GLOBEX-1", "amount": 5}
made = bob.post(f"/api/tenants/{globex}/invoices", body, "application/json")
assert made.status_code == 201, made.content
listed = ann.get(f"/api/tenants/{acme}/invoices").json()["items"]
assert [item["number"] for item in listed] == ["OLD-1", "OLD-2"], listed
assert bob.get(f"/api/tenants/{acme}/invoices").status_code == 403
assert bob.get(f"/api/tenants/{globex}/invoices/{listed[0]['id']}").status_code == 404

# The admin, entered through the welcome link and again through the sign-in page.
password = "correct horse battery"
chosen = Client().post(
    urlsplit(welcome).path, {"new_password1": password, "new_password2": password}
)
assert chosen.status_code == 302, chosen.content
browser = Client()
invoices = f"/tenants/{acme}/console/data/billing/invoice/"
sign_in = browser.get(invoices).url
assert browser.get(sign_in).status_code == 200
page = browser.post(sign_in, {"username": "ann@example.com", "password": password}, follow=True)
assert b"OLD-1" in page.content, page.content
assert b"GLOBEX-1" not in page.content
assert browser.post(f"{invoices}add/", {"number": "NEW-1", "amount": 1}).status_code == 302
assert ann.get(f"/api/tenants/{acme}/invoices").json()["total"] == 3
assert browser.get(invoices.replace(str(acme), str(globex))).status_code == 403

# The project's own admin is still for its staff.
assert browser.get("/admin/").url.startswith("/admin/login/")

# The worker, with the templates of the mail.
connection.close()
call_command("procrastinate", "worker", "--one-shot")
assert {each.to[0] for each in mail.outbox} == {"ann@example.com", "bob@example.com"}, mail.outbox

"""Looks at a project whose two organisations have become tenants."""

from importlib import import_module

from billing.models import Invoice, Organisation
from django.core.management import call_command
from procrastinate.contrib.django.models import ProcrastinateJob

from identities.models import Account, Identity
from tenants.isolation import tenant_scope
from tenants.models import Event

import_module("billing.adopt_people")  # a second time, which must change nothing
call_command("migrate", verbosity=0)
call_command("makemigrations", check=True)
call_command("check", databases=["default"], fail_level="WARNING")

found = {}
for organisation in Organisation.objects.all():
    with tenant_scope(organisation.tenant):
        people = {i.email: [g.name for g in i.groups] for i in Identity.objects.with_groups()}
        found[organisation.tenant.name] = ([each.number for each in Invoice.objects.all()], people)
        assert Event.objects.filter(type="TenantCreatedEvent").count() == 1
    assert organisation.tenant.provisioned_via == "command"

assert found == {
    "Acme": (["ann"], {"ann@example.com": ["Administrators"], "cy@example.com": ["Members"]}),
    "acme (2)": (["bob"], {"bob@example.com": ["Administrators"], "cy@example.com": ["Members"]}),
}, found
assert not Account.objects.filter(email_verified=True).exists()
assert not ProcrastinateJob.objects.exists()

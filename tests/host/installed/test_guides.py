"""The rest of the adoption guide, and the pages on existing rows and on testing."""

import re

import pytest
from django.apps import apps

from .. import guide

ORGANISATIONS = """from django.db import models


class Organisation(models.Model):
    name = models.CharField(max_length=50)
    owner = models.ForeignKey("auth.User", models.PROTECT, related_name="+")
    members = models.ManyToManyField("auth.User")


class Invoice(models.Model):
    organisation = models.ForeignKey(Organisation, models.CASCADE)
    number = models.CharField(max_length=20)
"""
ORGANISATION_ROWS = """
ann, bob, cy = (User.objects.create_user(n, f"{n}@example.com") for n in ("ann", "bob", "cy"))
for name, owner, members in (("Acme", ann, [ann, cy]), ("acme", bob, [cy])):
    organisation = Organisation.objects.create(name=name, owner=owner)
    organisation.members.set(members)
    Invoice.objects.create(organisation=organisation, number=owner.username)
"""
OPTIONAL = re.findall(
    r"^\| `([\w.]+)` \|", guide.sections("developers/adoption.md")["Optional apps"], re.M
)


def test_organisations_become_tenants_with_their_people_and_rows(project):
    guide.start(project, ORGANISATIONS, ORGANISATION_ROWS)

    guide.Reader(project, "developers/adoption.md").follow("1. Install")
    guide.Reader(project, "developers/adopting-rows.md").follow("Turn organisations into tenants")

    project.script("use_organisations.py")


def test_the_page_on_testing_passes(project):
    guide.start(project, guide.MODELS, "")
    guide.Reader(project, "developers/adoption.md").follow(*guide.STEPS[:3])
    reader = guide.Reader(project, "developers/testing.md")

    reader.follow("A first test")

    assert "2 passed" in reader.printed["pytest"]


def test_the_guide_lists_every_optional_app():
    ours = ("tenants", "identities", "trust", "bridges")
    names = {app.name for app in apps.get_app_configs() if app.name.split(".")[0] in ours}

    assert names - {"tenants", "identities"} == set(OPTIONAL)


@pytest.mark.parametrize("chosen", [[], *([app] for app in OPTIONAL), OPTIONAL], ids="+".join)
def test_a_project_works_with_any_optional_app_or_none(project, chosen):
    guide.start(project, guide.MODELS, "")
    project.append("mysite/settings.py", f"INSTALLED_APPS += {chosen}")
    project.append("mysite/settings.py", f"TENANTRY_SECRETS_KEYS = [{'k' * 32!r}]")
    guide.Reader(project, "developers/adoption.md").follow(*guide.STEPS[:3])

    project.script("visit_everything.py", *(set(OPTIONAL) - set(chosen)))

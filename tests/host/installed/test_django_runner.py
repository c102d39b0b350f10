"""Django's own test runner and test cases, in a project that followed the guide."""

import shutil
from pathlib import Path

from .. import guide

ROWS = "Invoice.objects.create(number='Acme', amount=1)"
GLOBEX = "from billing.models import Invoice; Invoice.objects.create(number='Globex', amount=2)"


def test_fixtures_available_apps_and_a_live_server(project):
    guide.start(project, guide.MODELS, ROWS)
    guide.Reader(project, "developers/adoption.md").follow(*guide.STEPS[:3])
    app = project.folder / "billing"
    (app / "fixtures").mkdir()
    project.run("manage.py", "create_tenant", "Globex")
    project.run("manage.py", "in_tenant", "Globex", "shell", "-c", GLOBEX)
    project.run(
        *("manage.py", "dumpdata", "tenants.Tenant", "identities.Group", "billing"),
        *("--output", app / "fixtures" / "two_tenants.json"),
    )
    shutil.copy(Path(__file__).parents[1] / "scripts" / "billing_tests.py", app / "tests.py")

    assert "Ran 5 tests" in project.run("manage.py", "test", "--noinput", no_proxy="localhost")

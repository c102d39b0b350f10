import re

from . import guide

ROWS = "for n in (1, 2): Invoice.objects.create(number=f'OLD-{n}', amount=n)"


def test_the_guide_takes_a_new_project_to_isolation_an_api_and_an_admin(project):
    guide.start(project, guide.MODELS, ROWS)
    reader = guide.Reader(project, "developers/adoption.md")

    reader.follow(*guide.STEPS)

    assert reader.changed_lines == 27
    assert "no issues" in reader.printed["check"]
    [welcome] = re.findall(r"http://\S+", reader.printed["add_member"])
    project.script("use_invoices.py", welcome, reader.printed["issue_token"].strip())

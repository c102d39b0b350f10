"""Follows a page of the docs as a reader would.

A `python` or `diff` block starts with the path of its file. Python is added at the file's end,
unless "(the whole file)" follows the path. The parts of a diff are separated by "...". An `sh`
block is run. Other blocks are for reading, except in the tutorial: see `installed/learner.py`.
"""

import re
import shlex

from ..config.deployment import ROOT

STEPS = ("1. Install", "2. Isolate the model", "3. Add an API and an admin", "4. Let someone in")
MODELS = """from django.db import models


class Invoice(models.Model):
    number = models.CharField(max_length=20)
    amount = models.IntegerField()
"""
DATABASE = """
import os, environ
DATABASES = {"default": environ.Env.db_url_config(os.environ["DATABASE_URL"])}
INSTALLED_APPS += ["billing"]
"""


def sections(page):
    text = (ROOT / "docs" / page).read_text()
    return dict(part.split("\n", 1) for part in re.split(r"^## ", text, flags=re.M))


def start(project, models, rows):
    """A new project as Django makes it, on PostgreSQL, with a populated app."""
    project.run(
        "-c",
        "from django.core.management import call_command as run; "
        "run('startproject', 'mysite', '.'); run('startapp', 'billing')",
    )
    project.append("mysite/settings.py", DATABASE)
    (project.folder / "billing/models.py").write_text(models)
    project.environment["DJANGO_SETTINGS_MODULE"] = "mysite.settings"
    project.run(
        "-c",
        "import django, importlib; django.setup(); "
        "from django.core.management import call_command as run; run('makemigrations'); "
        "importlib.invalidate_caches(); run('migrate'); "
        f"from billing.models import *; from django.contrib.auth.models import User\n{rows}",
    )


class Reader:
    def __init__(self, project, page):
        self.project = project
        self.sections = sections(page)
        self.changed_lines = 0
        self.printed = {}  # by management command

    def follow(self, *headings):
        for heading in headings:
            blocks = re.findall(r"^```(\w+)\n(.*?)^```$", self.sections[heading], re.M | re.S)
            assert blocks, heading
            for language, text in blocks:
                step = {"python": self._add, "diff": self._edit, "sh": self._run}.get(language)
                if step:
                    step(text.splitlines())

    def _add(self, lines):
        path, whole, _ = lines[0].removeprefix("# ").partition(" (the whole file)")
        if whole:
            (self.project.folder / path).write_text("")
        self.project.append(path, "\n".join([*lines[1:], ""]))
        self.changed_lines += sum(bool(line.strip()) for line in lines[1:])

    def _edit(self, lines):
        path = self.project.folder / lines[0].removeprefix(" # ")
        text = "\n" + path.read_text()
        for part in "\n".join(lines[1:]).split("\n ...\n"):
            old, new = (
                "".join(f"\n{line[1:]}" for line in part.splitlines() if line[0] in kept) + "\n"
                for kept in (" -", " +")
            )
            assert text.count(old) == 1, (path, old)
            text = text.replace(old, new)
        path.write_text(text[1:])
        self.changed_lines += sum(line.startswith("+") for line in lines)

    def _run(self, lines):
        for line in lines:
            program, *arguments = shlex.split(line, comments=True)
            assert program == "python"
            self.printed[arguments[1]] = self.project.run(*arguments)

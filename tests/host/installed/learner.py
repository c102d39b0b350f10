"""Follows the tutorial in a terminal and in Chromium, and checks what it says will be seen.

In a `console` block, a line after "$ " goes to bash, and the lines below it are its whole output.
There "..." is any text. A `<name>` is a value to remember, and to fill in wherever it comes again.
A numbered item is done in the browser: `PHRASES` has the words that mean something in it.
"""

import os
import re
import subprocess
from pathlib import Path

from playwright.sync_api import expect

from .. import guide

PARTS = re.compile(r"^```(\w+)\n((?s:.*?))^```$|^\d+\. (.*(?:\n   .*)*)", re.M)
PLACEHOLDER = re.compile(r"<([a-z]+-[a-z]+)>")
PHRASES = {
    "switch": r"in (\w+)'s window",
    "open": r"open `(.+?)`",
    "reload": r"reload the page",
    "enter": r"enter `(.+?)` as \*\*(.+?)\*\*",
    "select": r"select `(.+?)` as \*\*(.+?)\*\*",
    "tick": r"tick \*\*(.+?)\*\*",
    "click_in_row": r"in the row of `(.+?)`, click \*\*(.+?)\*\*",
    "click_tab": r"the tab \*\*(.+?)\*\*",
    "click_card": r"the card \*\*(.+?)\*\*",
    "click": r"\*\*(.+?)\*\*",
    "misses": r'not (?:show )?"(.+?)"',
    "sees": r'"(.+?)"',
}
ANY_PHRASE = re.compile("|".join(f"(?P<{name}>{each})" for name, each in PHRASES.items()), re.I)


class Learner(guide.Reader):
    """`serve()` stands for runserver, and `instead` maps text of the page to this machine's."""

    def __init__(self, project, *, serve, new_window, instead):
        super().__init__(project, "tutorial.md")
        self.serve = serve
        self.instead = instead
        self.browser = Browser(new_window)
        self.values = {}
        programs = f"{Path(project.python).parent}{os.pathsep}{os.environ['PATH']}"
        self.variables = project.variables() | {"PATH": programs, "no_proxy": "localhost"}

    def follow(self, *headings):
        for heading in headings:
            text = self.sections[heading]
            for theirs, ours in self.instead.items():
                text = text.replace(theirs, ours)
            assert PARTS.search(text), heading
            for language, block, item in PARTS.findall(text):
                if item:
                    self.browser.do(self._filled(" ".join(item.split())))
                elif language == "python":
                    self._add(block.splitlines())
                else:
                    assert language == "console"
                    for entry in re.split(r"^\$ ", block, flags=re.M)[1:]:
                        self._type(*entry.split("\n", 1))

    def _filled(self, text):
        return PLACEHOLDER.sub(lambda found: self.values[found[1]], text)

    def _type(self, command, shown):
        command = self._filled(command)
        if command == "python manage.py runserver":
            self.serve()
        elif assignment := re.fullmatch(r"([A-Z]+)=(.+)", command):
            self.variables[assignment[1]] = self._bash(f"printf %s {assignment[2]}").stdout
        else:
            result = self._bash(command)
            assert (result.returncode != 0) == shown.startswith("Traceback"), result.stdout
            self._compare(result.stdout.strip(), shown.strip())

    def _bash(self, command):
        return subprocess.run(
            ["bash", "-c", command],
            cwd=self.project.folder,
            env=self.variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
        )

    def _compare(self, printed, shown):
        pieces = PLACEHOLDER.split(shown)
        literal = (".*".join(map(re.escape, piece.split("..."))) for piece in pieces[::2])
        found = re.fullmatch(r"(\S+)".join(literal), printed, re.S)
        assert found, f"The tutorial shows:\n{shown}\nThe command printed:\n{printed}"
        self.values.update(zip(pieces[1::2], found.groups(), strict=True))


class Browser:
    """A window for each person, and a method for each of `PHRASES`."""

    def __init__(self, new_window):
        self.new_window = new_window
        self.windows = {}
        self.window = None
        self.done = 0

    def do(self, item):
        phrases = list(ANY_PHRASE.finditer(item))
        assert phrases, item
        for phrase in phrases:
            arguments = re.fullmatch(PHRASES[phrase.lastgroup], phrase[0], re.I).groups()
            getattr(self, phrase.lastgroup)(*arguments)
        self.done += 1
        self.window.screenshot(f"tutorial-{self.done:02}")

    def switch(self, person):
        if person not in self.windows:
            self.windows[person] = self.new_window()
        self.window = self.windows[person]

    def open(self, url):
        assert self.window.open(url) == 200

    def reload(self):
        self.window.page.reload()

    def enter(self, value, label):
        self.window.field(label).fill(value)

    def select(self, option, label):
        self.window.field(label).select_option(label=option)

    def tick(self, label):
        self.window.field(label).check()

    def click_in_row(self, row, name):
        self.window.press(name, row=row)

    def click_tab(self, name):
        self.window.tab(name)

    def click_card(self, name):
        with self.window.page.expect_navigation():
            self.window.main.get_by_role("link").filter(has_text=name).click()

    def click(self, name):
        menu = self.window.page.get_by_role("navigation", name="Main")
        if menu.get_by_role("link", name=name, exact=True).count():
            self.window.go(name)
        else:
            self.window.press(name)

    def sees(self, text):
        expect(self.window.page.locator("body")).to_contain_text(text)

    def misses(self, text):
        expect(self.window.page.locator("body")).not_to_contain_text(text)

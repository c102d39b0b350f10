"""A MkDocs hook that makes the navigation from the README.md of each folder.

A folder's pages come in the order of the README's links. A page that the README does not link to
is left out, which fails the build.
"""

import re
from pathlib import Path

START = ("README.md", "tutorial.md", "choosing.md")
READERS = ("developers", "operators", "administrators", "background", "reference", "contributing")


def on_config(config):
    docs = Path(config.docs_dir)
    config.nav = [{"Start": [*START]}, *({name.title(): _pages(docs, name)} for name in READERS)]


def _pages(docs, folder):
    index = f"{folder}/README.md"
    pages = [index]
    links = re.findall(r"\]\((\w[\w.-]*\.md|\w+/README\.md)[#)]", _text(docs / index))
    for link in dict.fromkeys(links):
        if inner := link.rpartition("/")[0]:
            title = _text(docs / folder / link).partition("\n")[0].lstrip("# ")
            pages.append({title: _pages(docs, f"{folder}/{inner}")})
        else:
            pages.append(f"{folder}/{link}")
    return pages


def _text(page):
    return page.read_text() if page.exists() else ""  # MkDocs reports a missing page

"""A MkDocs hook for reading in the repository. MkDocs itself checks the links inside docs/.

It checks the links of the Markdown files outside docs/, and that each page has the same anchors on
GitHub as on the site. Links to other sites are not followed.
"""

import logging
import re
from collections import Counter
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt

OUTSIDE_DOCS = ("*.md", "benchmarks/**/*.md", "deploy/**/*.md", "examples/**/*.md")

logger = logging.getLogger("mkdocs.hooks.links")  # a warning fails a strict build
parse = MarkdownIt("commonmark").enable("table").parse


def on_page_content(html, page, **kwargs):
    on_site = re.findall(r'<h\d id="([^"]*)"', html)
    if differing := set(on_site) ^ set(github_anchors(page.markdown)):
        logger.warning(
            "%s: GitHub and the site differ on the anchors %s. Is a heading repeated?",
            page.file.src_uri,
            sorted(differing),
        )


def on_post_build(config):
    root = Path(config.config_file_path).parent
    for page in sorted(page for pattern in OUTSIDE_DOCS for page in root.glob(pattern)):
        for link in broken_links(page):
            logger.warning("%s: the link %s leads nowhere.", page.relative_to(root), link)


def broken_links(page):
    for token in (child for block in parse(page.read_text()) for child in block.children or ()):
        link = token.attrs.get("href") or token.attrs.get("src")
        if link is None or (url := urlsplit(link)).scheme:
            continue
        target = page.parent / unquote(url.path) if url.path else page
        anchor = unquote(url.fragment) if target.suffix == ".md" else ""
        if not target.exists() or (anchor and anchor not in github_anchors(target.read_text())):
            yield link


def github_anchors(text):
    tokens, seen = parse(text), Counter()
    for opening, inline in pairwise(tokens):
        if opening.type == "heading_open":
            words = "".join(child.content for child in inline.children)
            anchor = re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-")
            yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
            seen[anchor] += 1

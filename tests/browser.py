"""Headless Chromium, with no driver."""

import os
import subprocess
import tempfile
from html.parser import HTMLParser

from tests.cluster import PATIENCE, find_program

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    # No name resolves, so a page that needs the internet fails here as it would offline.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    # The console, with any breach of the page's security policy, goes to stderr.
    "--enable-logging=stderr",
    "--hide-scrollbars",
]


def chromium(url, *flags):
    sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [find_program("chromium"), *_FLAGS, *sandbox, f"--user-data-dir={profile}"]
        return subprocess.run(
            [*command, *flags, url], capture_output=True, text=True, timeout=PATIENCE, check=True
        )


def visit(url):
    """The document once its scripts have run, and what the console showed."""
    run = chromium(url, "--dump-dom", "--virtual-time-budget=20000")
    return Document(run.stdout), [line for line in run.stderr.splitlines() if ":CONSOLE" in line]


def screenshot(url, path, width=1040, height=1400):
    chromium(url, f"--screenshot={path}", f"--window-size={width},{height}")
    return path


class Element:
    def __init__(self, tag, attributes):
        self.tag, self.attributes, self.children = tag, dict(attributes), []

    def all(self, tag=None):
        """The descendants with this tag, in the document's order."""
        return [
            found
            for child in self.children
            if isinstance(child, Element)
            for found in ([child] if tag in (None, child.tag) else []) + child.all(tag)
        ]

    def _characters(self):
        return "".join(c if isinstance(c, str) else c._characters() for c in self.children)

    @property
    def text(self):
        return " ".join(self._characters().split())


class Document(Element):
    """A tree of well-formed HTML: an element that is left open fails an assertion."""

    def __init__(self, html):
        super().__init__("document", {})
        _TreeBuilder(self).feed(html)


class _TreeBuilder(HTMLParser):
    _VOID = frozenset(["br", "col", "hr", "img", "input", "link", "meta", "wbr"])

    def __init__(self, root):
        super().__init__()
        self._open = [root]

    def handle_starttag(self, tag, attrs):
        element = Element(tag, attrs)
        self._open[-1].children.append(element)
        if tag not in self._VOID:
            self._open.append(element)

    def handle_endtag(self, tag):
        assert self._open.pop().tag == tag

    def handle_data(self, data):
        self._open[-1].children.append(data)

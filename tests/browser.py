"""Headless Chromium, with no driver."""

import base64
import json
import os
import socket
import subprocess
import tempfile
from html.parser import HTMLParser

import psutil

from tests.cluster import PATIENCE, eventually, find_program, kill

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


def _command(profile):
    sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []
    return [find_program("chromium"), *_FLAGS, *sandbox, f"--user-data-dir={profile}"]


def chromium(url, *flags):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [*_command(profile), *flags, url]
        return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=True)


def visit(url):
    """The document once its scripts have run, and what the console showed."""
    run = chromium(url, "--dump-dom", "--virtual-time-budget=20000")
    return Document(run.stdout), [line for line in run.stderr.splitlines() if ":CONSOLE" in line]


def screenshot(url, path, width=1040, height=1400):
    chromium(url, f"--screenshot={path}", f"--window-size={width},{height}")
    return path


class Tab:
    """A tab to click and type in, over Chromium's DevTools protocol on descriptors 3 and 4."""

    def __init__(self, profile):
        self._socket, theirs = socket.socketpair()
        self._socket.settimeout(PATIENCE)
        with theirs:
            self._process = psutil.Popen(
                [
                    "sh",
                    "-c",
                    'exec "$@" --remote-debugging-pipe 3<&0 4<&0',
                    "sh",
                    *_command(profile),
                ],
                stdin=theirs,
                stderr=subprocess.DEVNULL,
            )
        self._received, self._session = b"", {}
        # Uncaught exceptions and breaches of the security policy.
        self.faults = []
        target = self.send("Target.createTarget", url="about:blank")
        self._session = self.send("Target.attachToTarget", flatten=True, **target)
        self.send("Runtime.enable")
        self.send("Log.enable")

    def close(self):
        kill(self._process)
        self._socket.close()

    def send(self, method, **params):
        request = {"id": 1, "method": method, "params": params, **self._session}
        self._socket.sendall(json.dumps(request).encode() + b"\0")
        while True:
            while b"\0" not in self._received:
                piece = self._socket.recv(1 << 20)
                assert piece, "Chromium has ended"
                self._received += piece
            text, self._received = self._received.split(b"\0", 1)
            message = json.loads(text)
            if "id" in message:
                assert "result" in message, message
                return message["result"]
            source = message["params"].get("entry", {}).get("source")
            if message["method"] == "Runtime.exceptionThrown" or source == "security":
                self.faults.append(message["params"])

    def open(self, url, width=1200, height=900):
        self.resize(width, height)
        self.send("Page.navigate", url=url)

    def resize(self, width, height=900):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.send("Emulation.setDeviceMetricsOverride", **size)

    def evaluate(self, script):
        reply = self.send("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def _visible(self, selector):
        return f"[...document.querySelectorAll({json.dumps(selector)})].filter(e => e.offsetParent)"

    def texts(self, selector):
        """Of the visible elements that match, once there are any."""
        return eventually(
            lambda: self.evaluate(f"{self._visible(selector)}.map(e => e.textContent)")
        )

    def _first(self, selector):
        self.texts(selector)
        return f"{self._visible(selector)}[0]"

    def click(self, selector):
        self.evaluate(f"{self._first(selector)}.click()")

    def fill(self, selector, value):
        field = self._first(selector)
        self.evaluate(f"{field}.value = {json.dumps(value)}")
        for kind in ("input", "change"):
            self.evaluate(f"{field}.dispatchEvent(new Event('{kind}', {{bubbles: true}}))")

    def type(self, selector, text):
        self.evaluate(f"{self._first(selector)}.focus()")
        self.send("Input.insertText", text=text)

    def press(self, selector):
        """A click of the mouse itself, which also moves the focus as a user's does."""
        self.evaluate(f"{self._first(selector)}.scrollIntoView({{block: 'center'}})")
        box = self.evaluate(f"{self._first(selector)}.getBoundingClientRect().toJSON()")
        place = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        for kind in ("mousePressed", "mouseReleased"):
            self.send("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)

    def go_offline(self, offline=True):
        self.send("Network.enable")
        speeds = {"latency": 0, "downloadThroughput": -1, "uploadThroughput": -1}
        self.send("Network.emulateNetworkConditions", offline=offline, **speeds)

    def drop(self, path):
        data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
        for kind in ("dragEnter", "dragOver", "drop"):
            self.send("Input.dispatchDragEvent", type=kind, x=200, y=300, data=data)

    def screenshot(self, path):
        picture = self.send("Page.captureScreenshot", captureBeyondViewport=True)
        path.write_bytes(base64.b64decode(picture["data"]))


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

"""A webhook receiver on loopback, for tests and the soak."""

import base64
import threading
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SECRET = "whsec_" + base64.b64encode(b"a secret that only tests use").decode()
WEBHOOK_SETTINGS = {"webhook_hosts": "127.0.0.1", "webhook_secret": SECRET}


@dataclass(frozen=True)
class Call:
    time: float
    headers: dict
    body: bytes


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        calls, answers = self.server.calls[self.path], self.server.answers[self.path]
        calls.append(Call(time.monotonic(), dict(self.headers), body))
        answer = answers[len(calls) - 1] if len(calls) <= len(answers) else 204
        with suppress(ConnectionError):
            if answer == "stall":
                # A byte at a time, which a timeout on each read would never notice.
                self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
                while not self.server.closing.wait(0.5):
                    self.wfile.write(b".")
                return
            status, headers = answer if isinstance(answer, tuple) else (answer, {})
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.send_header("Location", "/redirected")
            self.end_headers()

    def log_message(self, *_):
        pass


class Receiver(ThreadingHTTPServer):
    request_queue_size = 256

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.calls, self.answers = defaultdict(list), defaultdict(list)
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def webhook(self, path, *answers):
        """Its calls get these in turn, and then 204: a status, one with headers, or "stall"."""
        self.answers[path] = answers
        return {"url": f"http://127.0.0.1:{self.server_port}{path}"}

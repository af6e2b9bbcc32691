"""What every request passes: an id, the root path, access, the body limit, a log and a timing."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from core.errors import LimitError, RankspanError
from service.api.access import Access
from service.api.context import Context
from service.api.encoding import decoded
from service.api.faults import unexpected
from service.api.problems import problem_response
from service.api.turns import current_owner
from worker.logs import log, request_id

_PLAIN_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
_METHODS = {"GET", "HEAD", "POST", "DELETE"}
_PROBES = {"/healthz", "/readyz", "/metrics"}


class Gate:
    def __init__(self, app: ASGIApp, context: Context) -> None:
        self._app = app
        self._access = Access(context.settings)
        self._max_body_bytes = context.settings.max_body_bytes
        self._metrics = context.metrics
        self._root = context.settings.root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, headers = time.monotonic(), Headers(scope=scope)
        offered = headers.get("x-request-id", "")
        identifier = offered if _PLAIN_ID.fullmatch(offered) else secrets.token_hex(8)
        request_id.set(identifier)
        status = 0

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message.get("headers", ()),
                    (b"x-request-id", identifier.encode()),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        try:
            # The page's relative addresses need the slash.
            app = RedirectResponse(f"{self._root}/") if scope["path"] == self._root else self._app
            if self._place_under_root(scope).startswith("/v1"):
                scope["owner"] = self._access.owner(headers)
                current_owner.set(scope["owner"])
            self._check_size(int(headers.get("content-length", 0)))
            body = self._counting(receive)
            if scope["method"] == "POST" and (encoding := headers.get("content-encoding")):
                body = self._counting(decoded(body, encoding))
            await app(scope, body, send_marked)
        except RankspanError as error:
            if not status:
                await problem_response(error)(scope, receive, send_marked)
        except Exception as error:
            log("request_failed", logging.ERROR, exc_info=True)
            if not status:
                await problem_response(unexpected(error))(scope, receive, send_marked)
        self._record(scope, status, time.monotonic() - started)

    def _place_under_root(self, scope: Scope) -> str:
        """The path that the routes will see, whether or not a proxy has cut off the root path."""
        path: str = scope["path"]
        if self._root:
            if f"{path}/".startswith(f"{self._root}/"):
                path = path.removeprefix(self._root) or "/"
            scope["root_path"], scope["path"] = self._root, self._root + path
        return path

    def _counting(self, receive: Receive) -> Receive:
        """A chunked body declares no length, and a compressed one only its length as sent."""
        size = 0

        async def counted() -> Message:
            nonlocal size
            message = await receive()
            size += len(message.get("body", b""))
            self._check_size(size)
            return message

        return counted

    def _check_size(self, size: int) -> None:
        if size > self._max_body_bytes:
            limit = f"{self._max_body_bytes:,} bytes (RANKSPAN_MAX_BODY_BYTES)"
            raise LimitError("body_too_large", f"The body is larger than {limit}.")

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # The route's pattern, since a path or query can hold anything, even a misplaced key.
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in _METHODS else "other"
        self._metrics.observe_request(method, route, status, seconds)
        log(
            "request",
            logging.DEBUG if route in _PROBES else logging.INFO,
            method=method,
            route=route,
            status=status,
            seconds=round(seconds, 4),
            job_id=scope.get("job_id"),
        )

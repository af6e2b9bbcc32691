"""Requests that are repeated through an outage, and refusals as exceptions."""

import random
import time
from typing import Any

import httpx

from rankspan_client._errors import (
    AccessError,
    InputError,
    LimitError,
    NotFoundError,
    RankspanError,
    UnavailableError,
)

_TRY_AGAIN = (429, 502, 503, 504)
_ERRORS: dict[int, type[RankspanError]] = {
    **dict.fromkeys(_TRY_AGAIN, UnavailableError),
    **dict.fromkeys((401, 403), AccessError),
    **dict.fromkeys((406, 415, 422), InputError),
    404: NotFoundError,
    413: LimitError,
}
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 5.0


def _document(reply: httpx.Response, media_type: str) -> dict[str, Any] | None:
    """The reply's JSON object, if it has one of this type. A proxy may have added a charset."""
    if reply.headers.get("content-type", "").partition(";")[0].strip().lower() != media_type:
        return None
    try:
        values = reply.json()
    except ValueError:
        return None
    return values if isinstance(values, dict) else None


class Connection:
    def __init__(self, url: str, key: str | None, retry_seconds: float) -> None:
        base = httpx.URL(url if "://" in url else f"http://{url}")
        self._address = str(base.copy_with(userinfo=b""))
        self._retry_seconds = retry_seconds
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key.strip()}"} if key else {},
            # The service may take five minutes to read an upload or to draw a report.
            timeout=httpx.Timeout(360, connect=10),
            # A proxy from the environment could not reach this machine.
            trust_env=base.host not in ("localhost", "127.0.0.1", "::1"),
        )

    def close(self) -> None:
        self._http.close()

    def json(self, method: str, path: str, **request: Any) -> dict[str, Any]:
        reply = self.send(method, path, **request)
        values = _document(reply, "application/json")
        if values is None:
            raise self._stranger(reply, RankspanError)
        return values

    def send(
        self, method: str, path: str, *, deadline: float = float("inf"), **request: Any
    ) -> httpx.Response:
        """Every request is safe to repeat: submissions carry an idempotency key."""
        pause = _FIRST_PAUSE
        while True:
            asked = ""
            try:
                reply = self._http.request(method, path, **request)
            except httpx.TransportError as error:
                message = f"No answer from {self._address} ({type(error).__name__})."
                failure: RankspanError = UnavailableError("unreachable", message)
            else:
                if reply.is_success:
                    return reply
                failure, asked = self._refusal(reply), reply.headers.get("retry-after", "")
            # The clock starts at the first failure, however long that request took.
            deadline = min(deadline, time.monotonic() + self._retry_seconds)
            left = deadline - time.monotonic()
            if not isinstance(failure, UnavailableError) or left <= 0:
                raise failure
            # Callers that failed together should not come back together.
            wait = (int(asked) if asked.isdecimal() else pause) * random.uniform(1, 1.3)
            time.sleep(min(wait, left))
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _refusal(self, reply: httpx.Response) -> RankspanError:
        kind = _ERRORS.get(reply.status_code, RankspanError)
        problem = _document(reply, "application/problem+json") or {}
        # A gateway in front of the service may send a problem document of its own.
        if not {"code", "detail"} <= problem.keys():
            return self._stranger(reply, kind, problem.get("detail") or problem.get("title"))
        error = kind(problem["code"], problem["detail"])
        for name in ("status", "field", "column", "row", "request_id"):
            setattr(error, name, problem.get(name))
        return error

    def _stranger(
        self, reply: httpx.Response, kind: type[RankspanError], said: object = None
    ) -> RankspanError:
        message = f"{self._address} did not answer like rankspan (HTTP {reply.status_code})."
        error = kind("unexpected_answer", f"{message} It said: {said}" if said else message)
        error.status = reply.status_code
        return error

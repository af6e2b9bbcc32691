"""Call a job's webhook once it has ended, as Standard Webhooks 1.0 describes."""

import asyncio
import json
import logging
import math
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Annotated

import httpx
import standardwebhooks
from pydantic import Field

from core import __version__
from core.errors import InputError
from worker.backend import Backend
from worker.logs import log
from worker.schema import Spec
from worker.settings import Settings
from worker.store import JobRecord, StoreUnavailableError
from worker.validation import parse

_POLL_SECONDS = 0.25
# A call is another courier's to make this long after it must have ended.
_LEASE_MARGIN_SECONDS = 5
_LONGEST_RETRY_AFTER_SECONDS = 86_400
# Standard Webhooks asks for 24 to 64.
_SHORTEST_SECRET_BYTES = 24
_AT_ONCE = 200
# After each failure: 2 s, doubling up to an hour, for 24 hours in all.
RETRY_SECONDS = [min(2**step, 3_600) for step in range(1, 35)]


class Webhook(Spec):
    url: Annotated[str, Field(max_length=2_048)]
    """Gets a signed POST when the job ends. The operator must have listed its host."""


def requested_url(webhook: object, settings: Settings) -> str | None:
    """The URL in a submission's unchecked `webhook`, if it has one."""
    if webhook is None:
        return None
    url = parse(Webhook, webhook, "webhook").url
    _require_callable(url, settings)
    return url


def _require_callable(url: str, settings: Settings) -> None:
    """Judged by the parser that makes the call, so that the two cannot see different hosts."""

    def refused(code: str, message: str) -> InputError:
        return InputError(code, message, field="webhook.url")

    if not settings.callable_hosts:
        raise refused("webhook_not_allowed", "Webhooks are off: RANKSPAN_WEBHOOK_HOSTS is empty.")
    try:
        parsed = httpx.URL(url)
        sound = parsed.scheme in ("http", "https") and bool(parsed.host) and not parsed.userinfo
    except (httpx.InvalidURL, ValueError):
        sound = False
    if not sound or (parsed.port is not None and not 0 < parsed.port < 2**16):
        message = "webhook.url must be an http:// or https:// URL, with no user or password."
        raise refused("invalid_field", message)
    if settings.callable_hosts.isdisjoint({parsed.host, parsed.raw_host.decode()}):
        raise refused("webhook_not_allowed", "The webhook's host is not in RANKSPAN_WEBHOOK_HOSTS.")


def _signed_request(job: JobRecord, url: str, secrets: list[str]) -> httpx.Request:
    assert job.finished_at is not None
    event = {
        "type": f"job.{job.status}",
        "timestamp": job.finished_at.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
        "data": {"id": job.id, "status": job.status, "kind": job.kind, "model": job.model},
    }
    body, message_id, now = json.dumps(event), f"msg_{job.id}", datetime.now(UTC)
    signers = map(standardwebhooks.Webhook, secrets)
    headers = {
        "content-type": "application/json",
        "user-agent": f"rankspan/{__version__}",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(signer.sign(message_id, now, body) for signer in signers),
    }
    return httpx.Request("POST", url, headers=headers, content=body)


@dataclass(frozen=True)
class _Failure:
    """In our own words: nothing that the receiver says is passed on but its status."""

    reason: str
    # The receiver asked for no more calls, or for none before so many seconds have passed.
    final: bool = False
    retry_after: int = 0


def _retry_after(header: str) -> int:
    """The header is a number of seconds or a date. One that cannot be read asks for nothing."""
    seconds = 0.0
    with suppress(ValueError, OverflowError):
        if header.isdecimal():
            seconds = int(header)
        else:
            seconds = parsedate_to_datetime(header).timestamp() - time.time()
    return math.ceil(min(max(seconds, 0), _LONGEST_RETRY_AFTER_SECONDS))


class Courier(threading.Thread):
    """The thread, in every API and worker, that makes the calls. It holds up no job or request."""

    def __init__(self, backend: Backend) -> None:
        super().__init__(name="courier", daemon=True)
        self._calls = backend.calls
        self._settings = backend.settings

    def run(self) -> None:
        for secret in self._settings.signing_secrets:
            # Four characters of base64 hold three bytes.
            size = len(secret.removeprefix("whsec_").rstrip("=")) * 3 // 4
            if size < _SHORTEST_SECRET_BYTES:
                log("webhook_secret_short", logging.WARNING, advised_bytes=_SHORTEST_SECRET_BYTES)
        if self._settings.callable_hosts:
            asyncio.run(self._deliver_due())

    async def _deliver_due(self) -> None:
        # A bare transport follows no redirect, keeps no cookie and takes no proxy.
        limits = httpx.Limits(max_connections=None, max_keepalive_connections=0)
        transport = httpx.AsyncHTTPTransport(limits=limits)
        under_way: set[asyncio.Task[None]] = set()
        lease_seconds = self._settings.webhook_timeout_seconds + _LEASE_MARGIN_SECONDS
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            under_way = {task for task in under_way if not task.done()}
            try:
                due = self._calls.take(_AT_ONCE - len(under_way), lease_seconds)
                under_way |= {asyncio.create_task(self._deliver(transport, job)) for job in due}
            except StoreUnavailableError:
                continue  # The reconciler logs it.
            except Exception:
                log("courier_failed", logging.ERROR, exc_info=True)

    async def _deliver(self, transport: httpx.AsyncBaseTransport, job: JobRecord) -> None:
        assert job.webhook is not None
        failure = await self._call(transport, job, job.webhook.url)
        retry_seconds = None
        if failure is None:
            log("webhook_delivered", job_id=job.id)
        else:
            log("webhook_failed", logging.WARNING, job_id=job.id, reason=failure.reason)
            if not failure.final and job.webhook.attempts < len(RETRY_SECONDS):
                retry_seconds = max(RETRY_SECONDS[job.webhook.attempts], failure.retry_after)
        with suppress(StoreUnavailableError):  # The call is then repeated after its lease.
            self._calls.record(job.id, failure.reason if failure else None, retry_seconds)

    async def _call(
        self, transport: httpx.AsyncBaseTransport, job: JobRecord, url: str
    ) -> _Failure | None:
        timeout = self._settings.webhook_timeout_seconds
        try:
            _require_callable(url, self._settings)  # The list may have changed meanwhile.
            request = _signed_request(job, url, self._settings.signing_secrets)
            async with asyncio.timeout(timeout):
                response = await transport.handle_async_request(request)
                await response.aclose()
        except InputError as error:
            return _Failure(error.message)
        except TimeoutError:
            return _Failure(f"The receiver did not answer within {timeout:g} s.")
        except Exception as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                return _Failure("The receiver's TLS certificate was refused.")
            return _Failure(f"The receiver cannot be reached ({type(error).__name__}).")
        if response.is_success:
            return None
        return _Failure(
            f"The receiver answered {response.status_code}.",
            final=response.status_code == httpx.codes.GONE,
            retry_after=_retry_after(response.headers.get("retry-after", "")),
        )

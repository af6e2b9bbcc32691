"""The service's routes as methods."""

import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from urllib.parse import quote

from rankspan_client._bodies import Data, data_body, json_body
from rankspan_client._connection import Connection
from rankspan_client._errors import NotFoundError
from rankspan_client._jobs import Job, Result, Status, job_path

Settings = Mapping[str, Any]
# Most estimates end within this, and so take one request.
_FIRST_WAIT_SECONDS = 2


class Client:
    """A connection to the service at `url`, which may include a proxy's prefix.

    A request that meets an outage or a full queue is repeated for up to `retry_seconds`.

    `data` is a path, a file's bytes, an open file, a pandas or Polars data frame, a mapping of
    columns, or an array of time × series (time × rows × columns for mecm). `options` and `prepare`
    are as in the HTTP API. `webhook` is a URL that is called when the job ends. A submission that
    is repeated with the same `idempotency_key`, even by another process, gives the same job.
    `label` is your name for the job, its report and its downloads.
    """

    def __init__(self, url: str, key: str | None = None, *, retry_seconds: float = 60) -> None:
        self._connection = Connection(url, key, retry_seconds)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def estimate(
        self,
        model: str,
        data: Data,
        *,
        options: Settings | None = None,
        prepare: Settings | None = None,
        names: Sequence[str] | None = None,
        row_names: Sequence[str] | None = None,
        column_names: Sequence[str] | None = None,
        webhook: str | None = None,
        idempotency_key: str | None = None,
        label: str | None = None,
        timeout: float | None = None,
    ) -> Result:
        """Estimate, and wait for the result for up to `timeout` seconds. `names` label an array."""
        labels = {"names": names, "row_names": row_names, "column_names": column_names}
        body = data_body(data, labels, _fields(options, prepare, webhook, label))
        started = time.monotonic()
        wait = _FIRST_WAIT_SECONDS if timeout is None else min(timeout, _FIRST_WAIT_SECONDS)
        job = self._submit(_route("estimates", model), body, idempotency_key, wait)
        return job.wait(None if timeout is None else timeout - (time.monotonic() - started))

    def submit(
        self,
        model: str,
        data: Data,
        *,
        options: Settings | None = None,
        prepare: Settings | None = None,
        names: Sequence[str] | None = None,
        row_names: Sequence[str] | None = None,
        column_names: Sequence[str] | None = None,
        webhook: str | None = None,
        idempotency_key: str | None = None,
        label: str | None = None,
    ) -> Job:
        """Start an estimate without waiting for it."""
        labels = {"names": names, "row_names": row_names, "column_names": column_names}
        body = data_body(data, labels, _fields(options, prepare, webhook, label))
        return self._submit(_route("estimates", model), body, idempotency_key)

    def scan(
        self,
        model: str,
        data: Data,
        over: Settings,
        *,
        options: Settings | None = None,
        prepare: Settings | None = None,
        names: Sequence[str] | None = None,
        row_names: Sequence[str] | None = None,
        column_names: Sequence[str] | None = None,
        webhook: str | None = None,
        idempotency_key: str | None = None,
        label: str | None = None,
    ) -> Job:
        """Start an estimate for each of `over`: combinations, windows or groups."""
        labels = {"names": names, "row_names": row_names, "column_names": column_names}
        body = data_body(data, labels, _fields(options, prepare, webhook, label) | {"over": over})
        return self._submit(_route("scans", model), body, idempotency_key)

    def simulate(
        self,
        spec: Settings | str,
        *,
        webhook: str | None = None,
        idempotency_key: str | None = None,
        label: str | None = None,
    ) -> Job:
        """Start a Monte Carlo study, from its spec or a preset's name.

        In a spec, `like` may be an estimate's `Result` or `Job` as well as its id.
        """
        body = json_body(_fields(None, None, webhook, label) | _study(spec))
        return self._submit("/v1/simulations", body, idempotency_key)

    def preview_simulation(self, spec: Settings | str) -> dict[str, Any]:
        """A study's `cells` and its processor time in `seconds`, with no job."""
        return self._connection.json("POST", "/v1/simulations/preview", **json_body(_study(spec)))

    def preview(
        self, data: Data, *, prepare: Settings | None = None, model: str | None = None
    ) -> dict[str, Any]:
        """How the data would be read, with no job. Matrix series need their `model`."""
        body = data_body(data, {}, {"prepare": prepare})
        query = {"model": model} if model else {}
        return self._connection.json("POST", "/v1/preview", params=query, **body)

    def presets(self) -> list[dict[str, Any]]:
        return list(self._connection.json("GET", "/v1/presets")["presets"])

    def job(self, job_id: str) -> Job:
        return Job(self._connection, self._connection.json("GET", job_path(job_id)))

    def jobs(self, status: Status | None = None) -> Iterator[Job]:
        """All of this key's jobs, newest first."""
        query: dict[str, str] = {"status": status} if status else {}
        while True:
            page = self._connection.json("GET", "/v1/jobs", params=query)
            yield from (Job(self._connection, record) for record in page["jobs"])
            if page["next_cursor"] is None:
                return
            query["cursor"] = page["next_cursor"]

    def _submit(self, path: str, body: dict[str, Any], key: str | None, wait: float = 0) -> Job:
        body["headers"] |= {
            "Idempotency-Key": key or uuid.uuid4().hex,
            "Prefer": f"wait={wait:.3f}",
        }
        try:
            return Job(self._connection, self._connection.json("POST", path, **body))
        except NotFoundError as error:
            if error.code == "not_found":
                error.message = f"The service has no {path}. Check the model's name and the URL."
            raise


def _study(spec: Settings | str) -> dict[str, Any]:
    study: dict[str, Any] = {"preset": spec} if isinstance(spec, str) else dict(spec)
    if isinstance(like := study.get("like"), Job | Result):
        study["like"] = like.id if isinstance(like, Job) else like.job_id
    return study


def _route(kind: str, model: str) -> str:
    return f"/v1/{kind}/{quote(model, safe='')}"


def _fields(
    options: Settings | None, prepare: Settings | None, webhook: str | None, label: str | None
) -> dict[str, Any]:
    return {
        "options": None if options is None else dict(options),
        "prepare": None if prepare is None else dict(prepare),
        "webhook": {"url": webhook} if webhook else None,
        "label": label,
    }

"""A job on the service, and its result."""

import math
import os
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypedDict
from urllib.parse import quote

from rankspan_client._bodies import json_body
from rankspan_client._connection import Connection
from rankspan_client._errors import JobError, RankspanError, WaitTimeoutError
from rankspan_client._tables import Tables

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
# Under the 60 s after which proxies commonly give up on a quiet request.
LONG_POLL_SECONDS = 30


class ResultWarning(TypedDict):
    code: str
    message: str
    severity: str


class Support(TypedDict):
    level: Literal["firm", "tentative", "inconclusive"]
    reasons: list[str]
    alternatives: list[int | list[int]]


@dataclass(frozen=True)
class Progress:
    done: int
    total: int
    seconds_left: float | None


class Result(dict[str, Any]):
    """The service's JSON, whole, with its main fields also as attributes."""

    job_id: str
    _job: "Job | None" = None

    def __getstate__(self) -> dict[str, str]:
        """A copy or a pickle keeps the result, and leaves the connection behind."""
        return {"job_id": self.job_id} if hasattr(self, "job_id") else {}

    def tables(self) -> dict[str, str]:
        """The title of each table, by its name."""
        return self._source().tables()

    def table(self, name: str) -> Any:
        """One table as a pandas data frame."""
        return self._source().table(name)

    def save(self, file: str | os.PathLike[str], *, table: str | None = None) -> None:
        """As `Job.save`."""
        self._source().save(file, table=table)

    def _source(self) -> "Job":
        if self._job is None:
            raise RankspanError("no_result", "This copy has no service: use client.job(job_id).")
        return self._job

    @property
    def estimate(self) -> int | list[int]:
        """The order, rank or bandwidth; for mecm, the row and the column rank."""
        estimate: int | list[int] = self["estimate"]
        return estimate

    @property
    def support(self) -> Support | None:
        """How firmly the data back the estimate. Results of release 1.0.0 have none."""
        return self.get("support")

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A scan's estimates."""
        return list(self["rows"])

    @property
    def solution(self) -> dict[str, Any] | None:
        """What `solve` found: `n_obs`, `lower` and `upper`. None if no size will do."""
        return self.get("solution")

    @property
    def warnings(self) -> list[ResultWarning]:
        """Reasons for doubt. Read them before you use the answer."""
        return list(self.get("warnings", ()))


class Job:
    """Its attributes are as of the last answer; `refresh` and `wait` bring them up to date."""

    def __init__(self, connection: Connection, record: dict[str, Any]) -> None:
        self._connection = connection
        self.id: str = record["id"]
        # The service's JSON: also `kind`, `model`, `label`, `created_at`, `error` and `webhook`.
        self.record = record
        self._tables = Tables(connection, job_path(self.id))

    def __repr__(self) -> str:
        return f"<Job {self.id} {self.status} {self.progress.done}/{self.progress.total}>"

    @property
    def status(self) -> Status:
        status: Status = self.record["status"]
        return status

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")

    @property
    def progress(self) -> Progress:
        progress = self.record["progress"]
        return Progress(progress["done"], progress["total"], progress["seconds_left"])

    @property
    def partial_result(self) -> dict[str, Any] | None:
        """What a running study, or a stopped study or scan, has so far."""
        return self.record.get("partial_result") or self.record.get("result")

    def refresh(self) -> "Job":
        self.record = self._connection.json("GET", job_path(self.id))
        return self

    def wait(
        self, timeout: float | None = None, on_progress: Callable[[Progress], object] | None = None
    ) -> Result:
        """The result, once the job has succeeded. `on_progress` is called about once a second."""
        try:
            self._follow(time.monotonic() + (math.inf if timeout is None else timeout), on_progress)
            if self.status != "succeeded":
                raise JobError(self.record["error"]["code"], self.record["error"]["message"])
            # A listed job comes without its result.
            result = Result(self.record.get("result") or self.refresh().record["result"])
        except RankspanError as error:
            error.job_id = self.id
            raise
        result.job_id, result._job = self.id, self
        return result

    def _follow(self, deadline: float, on_progress: Callable[[Progress], object] | None) -> None:
        while not self.ended:
            left = max(deadline - time.monotonic(), 0)
            headers = {"Prefer": f"wait={min(left, 1 if on_progress else LONG_POLL_SECONDS):.3f}"}
            self.record = self._connection.json(
                "GET", job_path(self.id), headers=headers, deadline=deadline
            )
            if on_progress:
                on_progress(self.progress)
            if not self.ended and time.monotonic() >= deadline:
                raise WaitTimeoutError("timeout", f"The job is still {self.status}.")

    def cancel(self) -> "Job":
        """Stop the job. What it has done stays in `partial_result`."""
        self.record = self._connection.json("POST", f"{job_path(self.id)}/cancel")
        return self

    def delete(self) -> None:
        """Stop the job and remove it with its data."""
        self._connection.send("DELETE", job_path(self.id))

    def extend(
        self,
        replications: int | None = None,
        *,
        webhook: str | None = None,
        idempotency_key: str | None = None,
        label: str | None = None,
    ) -> "Job":
        """A new job that goes on from this ended study, up to `replications` in each cell.

        Left out, they are as many as the study asked for.
        """
        called = {"url": webhook} if webhook else None
        body = json_body({"replications": replications, "webhook": called, "label": label})
        body["headers"]["Idempotency-Key"] = idempotency_key or uuid.uuid4().hex
        record = self._connection.json("POST", f"{job_path(self.id)}/extend", **body)
        return Job(self._connection, record)

    def report(self, *, partial: bool = False) -> str:
        """The result as one HTML page with plots. `partial` takes a running study's so far."""
        query = {"partial": "true"} if partial else {}
        return self._connection.send("GET", f"{job_path(self.id)}/report", params=query).text

    def tables(self, *, partial: bool = False) -> dict[str, str]:
        """The title of each table, by its name. `partial` takes a running study's so far."""
        return self._tables.titles(partial)

    def table(self, name: str, *, partial: bool = False) -> Any:
        """One table as a pandas data frame, with every digit of its numbers."""
        return self._tables.frame(name, partial)

    def save(self, file: str | os.PathLike[str], *, table: str | None = None) -> None:
        """Write the result in the format of the file's extension.

        That is .html, .xlsx, .tex, .csv, .json or, for hankel, .mat. `table` names the one table
        of a .csv, .tex or .json file.
        """
        self._tables.save(file, table)

    def csv(self) -> str:
        """An ended job's main table: a study's cells, a scan's rows, the relations or the modes."""
        path = f"{job_path(self.id)}/result"
        return self._connection.send("GET", path, params={"format": "csv"}).text


def job_path(job_id: str) -> str:
    return f"/v1/jobs/{quote(job_id, safe='')}"

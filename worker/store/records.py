"""What the store holds, as Python values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, cast

from core.errors import RankspanError
from worker.plan import Kind

# Of a job's record, plan, data, parts and result together. Raise it only with a migration and a
# fixture in tests/worker/stored_jobs. An optional field that older releases ignore needs neither.
# Format 2 adds results in pieces and new study plans, so a job of format 1 is read as it is.
FORMAT = 2

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
WebhookStatus = Literal["pending", "delivered", "failed"]


class UnknownFormatError(RankspanError):
    def __init__(self, found: int) -> None:
        super().__init__(
            "unknown_format",
            f"This job is stored in format {found} and this release reads up to {FORMAT}. "
            "Upgrade every API and worker.",
        )


class JobGoneError(RankspanError):
    def __init__(self) -> None:
        super().__init__("job_not_found", "There is no such job. It may have expired.")


@dataclass(frozen=True)
class WebhookRecord:
    url: str
    status: WebhookStatus
    attempts: int
    last_error: str | None


@dataclass(frozen=True)
class JobRecord:
    id: str
    format: int
    owner: str
    sequence: int
    kind: Kind
    model: str
    status: Status
    done: int
    total: int
    # The share of the forecast work that is finished.
    share_done: float
    data_pieces: int
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    error_code: str | None
    error_message: str | None
    webhook: WebhookRecord | None
    label: str | None
    file_name: str | None
    preset: str | None
    # The JSON of a succeeded estimate's `Answer`, which jobs of format 1 may lack.
    answer: str | None
    # The name and size of a result that is stored in pieces.
    output: str | None
    output_bytes: int
    # The plan's forecast of its result, which jobs of format 1 lack.
    forecast_bytes: int | None

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")

    @classmethod
    def from_hash(cls, stored: Mapping[bytes, bytes]) -> "JobRecord":
        fields = {name.decode(): value.decode() for name, value in stored.items()}

        def moment(name: str) -> datetime | None:
            return datetime.fromtimestamp(int(fields[name]) / 1e3, UTC) if name in fields else None

        webhook = None
        if "webhook_url" in fields:
            webhook = WebhookRecord(
                url=fields["webhook_url"],
                status=cast(WebhookStatus, fields["webhook_status"]),
                attempts=int(fields.get("webhook_attempts", 0)),
                last_error=fields.get("webhook_error") or None,
            )
        return cls(
            id=fields["id"],
            format=int(fields["format"]),
            owner=fields["owner"],
            sequence=int(fields["sequence"]),
            kind=cast(Kind, fields["kind"]),
            model=fields["model"],
            status=cast(Status, fields["status"]),
            done=int(fields["done"]),
            total=int(fields["total"]),
            share_done=float(fields["work_done"]) / max(float(fields["work_total"]), 1e-12),
            data_pieces=int(fields["pieces"]),
            created_at=cast(datetime, moment("created")),
            started_at=moment("started"),
            finished_at=moment("finished"),
            expires_at=moment("expires"),
            error_code=fields.get("error_code"),
            error_message=fields.get("error_message"),
            webhook=webhook,
            label=fields.get("label"),
            file_name=fields.get("file_name"),
            preset=fields.get("preset"),
            answer=fields.get("answer"),
            output=fields.get("output"),
            output_bytes=int(fields.get("output_bytes", 0)),
            forecast_bytes=int(fields["forecast_bytes"]) if "forecast_bytes" in fields else None,
        )


@dataclass(frozen=True)
class Lease:
    """One attempt's hold on a chunk."""

    job_id: str
    index: int
    token: str

    @property
    def chunk(self) -> str:
        return f"{self.job_id}:{self.index}"


@dataclass(frozen=True)
class QueueState:
    name: str
    depth: int
    oldest_seconds: float


@dataclass(frozen=True)
class Health:
    full: bool
    disk_full: bool
    cannot_write: bool
    replicas: int
    webhooks_due: int
    workers: list[str]
    running_chunks: int
    queues: list[QueueState]
    counters: dict[str, int]


def pairs(flat: Sequence[bytes]) -> dict[bytes, bytes]:
    """A hash as a Lua script returns it."""
    return dict(zip(flat[::2], flat[1::2], strict=True))

"""The exception tree.

RankspanError
├── InputError        the data or the options cannot be used
│   └── LimitError    they are larger than the service allows
├── AccessError       the key is missing or wrong
├── NotFoundError     no such job, model or route
├── UnavailableError  the service stayed out of reach or full while the client retried
├── JobError          the job failed or was cancelled
└── WaitTimeoutError  the job goes on, but the caller's time is up
"""


class RankspanError(Exception):
    """`code` is stable, for programs. The other attributes are None where they do not apply."""

    status: int | None = None
    field: str | None = None
    column: str | None = None
    row: int | None = None
    request_id: str | None = None
    # Set once the service has accepted a job, so that `Client.job` can find it again.
    job_id: str | None = None

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.message} [{self.code}{f', job {self.job_id}' if self.job_id else ''}]"


class InputError(RankspanError):
    """`field`, `column` and `row` (from 1) name the place at fault."""


class LimitError(InputError):
    """The request is larger than the service allows."""


class AccessError(RankspanError):
    """The key is missing or wrong."""


class NotFoundError(RankspanError):
    """There is no such job, model or route."""


class UnavailableError(RankspanError):
    """The service stayed out of reach, or full, for as long as the client retries."""


class JobError(RankspanError):
    """The job failed or was cancelled."""


class WaitTimeoutError(RankspanError, TimeoutError):
    """The job has not ended yet, and goes on."""

"""A client for the rankspan service."""

from rankspan_client._client import Client
from rankspan_client._errors import (
    AccessError,
    InputError,
    JobError,
    LimitError,
    NotFoundError,
    RankspanError,
    UnavailableError,
    WaitTimeoutError,
)
from rankspan_client._jobs import Job, Progress, Result, ResultWarning, Support

__version__ = "1.1.0"
__all__ = [
    "AccessError",
    "Client",
    "InputError",
    "Job",
    "JobError",
    "LimitError",
    "NotFoundError",
    "Progress",
    "RankspanError",
    "Result",
    "ResultWarning",
    "Support",
    "UnavailableError",
    "WaitTimeoutError",
]

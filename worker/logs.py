"""Logs as JSON lines on standard error. They hold ids, never keys or users' data."""

import json
import logging
import traceback
from collections import OrderedDict
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_logger = logging.getLogger("rankspan")
_REPEAT_SECONDS = 60


def log(event: str, level: int = logging.INFO, *, exc_info: bool = False, **fields: Any) -> None:
    _logger.log(level, event, exc_info=exc_info, extra={"fields": fields})


class _OnceInAWhile(logging.Filter):
    """Lets a warning or error through once a minute, with the count of those held back."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: OrderedDict[str, tuple[float, int]] = OrderedDict()

    def filter(self, record: logging.LogRecord) -> bool:
        # A request's own line must be there for whoever looks up its id.
        if record.levelno < logging.WARNING or request_id.get():
            return True
        fields, cause = getattr(record, "fields", {}), record.exc_info and record.exc_info[0]
        # The template and not the message, which for Celery holds a count of the attempts.
        sameness = f"{record.name} {record.msg} {fields} {cause}"
        logged_at, repeats = self._seen.pop(sameness, (0.0, 0))
        due = record.created - logged_at >= _REPEAT_SECONDS
        self._seen[sameness] = (record.created, 0) if due else (logged_at, repeats + 1)
        if len(self._seen) > 1_000:
            self._seen.popitem(last=False)
        if due and repeats:
            record.fields = {**fields, "repeats": repeats}
        return due


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "event": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if current := request_id.get():
            entry["request_id"] = current
        if record.exc_info and record.exc_info[0]:
            # An exception's own text may quote the data, so only its type and place are kept.
            entry["exception"] = record.exc_info[0].__name__
            entry["stack"] = [
                f"{frame.filename}:{frame.lineno} in {frame.name}"
                for frame in traceback.extract_tb(record.exc_info[2])
            ]
        return json.dumps(entry, default=str)


def configure_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    handler.addFilter(_OnceInAWhile())
    # Libraries stay at WARNING: below it they print messages, addresses and parts of uploads.
    logging.basicConfig(level=max(logging.WARNING, getattr(logging, level)), handlers=[handler])
    logging.captureWarnings(True)
    _logger.setLevel(level)

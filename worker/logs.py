"""Logs as JSON lines on standard error. They hold ids, never keys or users' data."""

import json
import logging
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_logger = logging.getLogger("rankspan")


def log(event: str, level: int = logging.INFO, *, exc_info: bool = False, **fields: Any) -> None:
    _logger.log(level, event, exc_info=exc_info, extra={"fields": fields})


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
    # Libraries stay at WARNING: below it they print messages, addresses and parts of uploads.
    logging.basicConfig(level=max(logging.WARNING, getattr(logging, level)), handlers=[handler])
    logging.captureWarnings(True)
    _logger.setLevel(level)

"""Turns an uploaded file, or the `series` of a request, into a Dataset."""

from service.reading.prepare import Prepare
from service.reading.reader import needs_isolation, read_file, read_series
from service.reading.times.observations import future_times, observation_at

__all__ = [
    "Prepare",
    "future_times",
    "needs_isolation",
    "observation_at",
    "read_file",
    "read_series",
]

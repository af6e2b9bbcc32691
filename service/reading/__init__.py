"""Turns an uploaded file, or the `series` of a request, into a Dataset."""

from service.reading.prepare import Prepare
from service.reading.reader import read_file, read_series

__all__ = ["Prepare", "read_file", "read_series"]

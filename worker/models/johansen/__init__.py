"""The cointegration rank of a vector series."""

from worker.models.johansen.model import Johansen

__all__ = ["Johansen"]

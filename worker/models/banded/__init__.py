"""The banded spatio-temporal autoregression as a job."""

from worker.models.banded.model import Banded

__all__ = ["Banded"]

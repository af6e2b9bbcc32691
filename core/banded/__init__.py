"""The bandwidth of a spatio-temporal autoregression (Xu, Hu and Ai)."""

from core.banded.estimation import estimate
from core.banded.simulation.study import simulate

__all__ = ["estimate", "simulate"]

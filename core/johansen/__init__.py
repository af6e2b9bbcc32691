"""The cointegration rank of a vector series (Johansen, 1995)."""

from core.johansen.estimation import estimate
from core.johansen.simulation.study import simulate

__all__ = ["estimate", "simulate"]

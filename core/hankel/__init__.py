"""The order of a state-space system: the rank of its Hankel matrix of autocovariances."""

from core.hankel.estimation import estimate
from core.hankel.simulation.study import simulate

__all__ = ["estimate", "simulate"]

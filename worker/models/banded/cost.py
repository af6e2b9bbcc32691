"""Forecasts of time and memory."""

from core.banded.settings import Settings


def analysis_seconds(n_obs: int, n_series: int, settings: Settings) -> float:
    """One selection by each method, and one fit."""
    reach = settings.max_bandwidth / 10
    return 0.02 + n_series * (1e-3 * (0.2 + reach**3) + 5e-7 * n_obs * (0.2 + reach**1.5))


def memory_bytes(n_obs: int, n_series: int, settings: Settings) -> float:
    return 80 * n_obs * n_series

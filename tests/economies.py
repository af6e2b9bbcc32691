"""Quarterly series with drift, one lag and correlated errors, and the faults of real data."""

import numpy as np

from core.sample import Sample
from core.simulation.faults import Faults
from core.simulation.shocks import draw_shocks

BURN_IN = 50


def economy(seed, n_series=3, rank=1, *, n_obs=160, errors="normal", rounds=1, period=4, **faults):
    """Each relation corrects 0.3 of its error; `rounds` repeats the faults."""
    rng = np.random.default_rng(seed)
    rotation = np.linalg.qr(rng.standard_normal((n_series, n_series)))[0]
    relations, trends = rotation[:, :rank], rotation[:, rank:]
    mixing = np.linalg.cholesky(0.3 + 0.7 * np.eye(n_series))
    shocks = draw_shocks(errors, n_obs, BURN_IN, n_series, rng) @ mixing.T
    shocks += 0.3 * trends.sum(axis=1)
    pi, change = -0.3 * relations @ relations.T, np.zeros(n_series)
    levels = np.zeros_like(shocks)
    for time in range(1, len(levels)):
        change = pi @ levels[time - 1] + 0.3 * change + shocks[time]
        levels[time] = levels[time - 1] + change
    levels = levels[BURN_IN:]
    for _ in range(rounds):
        levels = Faults(period=period, **faults).added_to(levels, rng, relations=relations)
    times = [f"{1970 + at // 4}-Q{at % 4 + 1}" for at in range(n_obs)]
    return Sample(levels, [f"y{at + 1}" for at in range(n_series)], (), (), times, "quarterly")

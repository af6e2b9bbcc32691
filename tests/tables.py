"""Tables of series for mecm whose truth is known, made without mecm's own code."""

import numpy as np


def spreads(seed, n_obs=160, shocks=(1, 1, 1), roots=0.5):
    """Time × 2 × countries: a random walk, and beneath it the same plus an AR(1) spread.

    `shocks` are the spreads' standard deviations. With roots below 1 the ranks are (1, countries).
    """
    rng = np.random.default_rng(seed)
    walks = rng.standard_normal((n_obs, len(shocks))).cumsum(axis=0)
    spread = rng.standard_normal((n_obs, len(shocks))) * shocks
    for time in range(1, n_obs):
        spread[time] += np.multiply(roots, spread[time - 1])
    return np.stack([walks, walks + spread], axis=1)

"""Interest rates like those of examples/simulated_rates.csv."""

import numpy as np


def rates(rng, n_obs=160, n_countries=3):
    """The countries' short rates and then their long ones. Only each spread is stationary.

    Each rate is a random walk plus a transitory part, which a rank test takes for a relation.
    """
    shocks = rng.normal(0, 0.15, (n_obs, 2, n_countries)) + rng.normal(0, 0.08, (n_obs, 2, 1))
    levels = np.zeros_like(shocks)
    for time in range(1, n_obs):
        spreads = levels[time - 1, 0] - levels[time - 1, 1]
        levels[time] = levels[time - 1] + np.outer([-0.3, 0.1], spreads) + shocks[time]
    return levels.reshape(n_obs, -1)

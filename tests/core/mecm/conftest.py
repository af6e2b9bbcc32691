import numpy as np
import pytest

from core.mecm import Design, Names, Settings, simulate
from core.mecm.simulation.design import draw_system
from core.simulation.replication import Streams


@pytest.fixture(scope="session")
def oecd(shared_data):
    values = np.loadtxt(
        shared_data / "oecd_wide.csv", delimiter=",", skiprows=1, usecols=range(1, 13)
    )
    return values.reshape(-1, 3, 4)


@pytest.fixture(scope="session")
def draw():
    """A sample and its true parameters."""

    def draw(n_obs=150, shape=(2, 3), ranks=(1, 2), lags=1, scale=1.0, seed=0, **more):
        design, streams = Design(n_obs, shape, ranks, lags, scale, **more), Streams(seed)
        return simulate(design, streams, 0), draw_system(design, streams).parameters

    return draw


@pytest.fixture(scope="session")
def settings():
    def settings(**changes):
        usual = {
            "methods": ("pooled_trace", "bic"),
            "lags": 0,
            "max_lags": 2,
            "lag_criterion": "bic",
            "ranks": None,
            "min_rank": 0,
            "alpha": 0.01,
            "optimizer": "ml",
            "starts": 4,
        }
        return Settings(**usual | changes)

    return settings


@pytest.fixture(scope="session")
def names_for():
    def names_for(series):
        rows, columns = "abcdefgh"[: series.shape[1]], "stuvwxyz"[: series.shape[2]]
        return Names(rows, columns, [f"{row}_{column}" for row in rows for column in columns])

    return names_for

import numpy as np
import pytest

from core.banded.simulation.design import Design, draw_sample


@pytest.fixture
def draw():
    """The true process and a sample of a design."""

    def of_design(seed=0, *, n_obs=400, n_series=20, bandwidth=2, **rest):
        design = Design(n_obs=n_obs, n_series=n_series, bandwidth=bandwidth, **rest)
        return draw_sample(design, np.random.default_rng(seed))

    return of_design

from dataclasses import replace

import numpy as np
import pytest

from core.errors import InputError
from core.johansen.simulation.design import Design
from tests.reference.johansen import johansen

DESIGN = Design(
    n_obs=20_000,
    n_series=3,
    rank=2,
    lags=2,
    adjustment=0.3,
    persistence=0.5,
    drift=0.2,
    errors="normal",
)


@pytest.mark.parametrize("errors", ["normal", "student", "garch"])
def test_a_long_sample_shows_the_parameters(errors):
    series = replace(DESIGN, errors=errors).sample(np.random.default_rng(0))
    fit = johansen(series, 2, "constant", rank=2)
    np.testing.assert_allclose(np.linalg.eigvalsh(fit.long_run), [-0.3, -0.3, 0], atol=0.04)
    np.testing.assert_allclose(fit.short_run[:, 1:], np.tile(0.25 * np.eye(3), 2), atol=0.08)
    np.testing.assert_allclose(
        fit.residuals.std(axis=0), 1, atol=0.25 if errors == "garch" else 0.03
    )
    assert np.linalg.norm(series[-1]) / len(series) == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"rank": 4}, "rank"),
        ({"adjustment": 1.9, "persistence": -0.9, "lags": 1}, "adjustment"),
    ],
)
def test_impossible_designs(changes, field):
    with pytest.raises(InputError) as caught:
        replace(DESIGN, **changes).check()
    assert caught.value.field == field

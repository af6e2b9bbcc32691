"""Johansen's test and its bootstrap beside statsmodels."""

from collections.abc import Callable

import numpy as np
from statsmodels.tsa.vector_ar.vecm import coint_johansen

from benchmarks.timing import Growth, Row, cpu_seconds, growth
from core.johansen.fitting import coefficients
from core.johansen.regression import regress
from core.johansen.selection import Selector
from core.johansen.specification import Specification
from core.replication import Streams
from core.types import Array
from tests.reference.johansen import johansen
from worker.dataset import Dataset
from worker.models.johansen import Johansen
from worker.models.johansen.specs import JohansenDesign, JohansenOptions

# A case in which statsmodels computes the same statistics.
SPECIFICATION = Specification(lags=1, deterministic="constant")
DRAWS = 999
FITS = 200


def sample(n_obs: int, n_series: int, rank: int) -> Array:
    design = JohansenDesign(n_obs=n_obs, n_series=n_series, rank=rank, lags=1, drift=0.3)
    return Johansen().sample(design, Streams(1), 0)


def one_fit(n_obs: int, n_series: int) -> Row:
    series = sample(n_obs, n_series, 1)
    selector = Selector(alpha=0.05, draws=0, seed=0)

    def ours() -> None:
        regression = regress(series, SPECIFICATION)
        selector.select(regression, "trace")
        selector.select(regression, "max_eigenvalue")
        coefficients(regression.factor, SPECIFICATION, n_series, n_series)

    fits = max(3, FITS * 100 // n_obs)
    return Row(
        f"Johansen, one fit, {n_series} series, T = {n_obs:,}",
        "statsmodels coint_johansen",
        cpu_seconds(lambda: [ours() for _ in range(fits)]) / fits,
        cpu_seconds(lambda: [coint_johansen(series, 0, 1) for _ in range(fits)]) / fits,
        target=1,
        note="both statistics and all eigenvectors; ours adds p-values",
    )


def bootstrap() -> Row:
    series = sample(100, 4, 0)
    selector = Selector(alpha=0.05, draws=DRAWS, seed=0)

    def ours() -> None:
        table = selector.select(regress(series, SPECIFICATION), "bootstrap").table
        assert len(table) == 1, "the baseline tests one rank"

    fit, rng = johansen(series, 1, "constant"), np.random.default_rng(0)
    constant, gamma = fit.short_run[:, 0], fit.short_run[:, 1:]
    shocks = fit.residuals[rng.integers(98, size=(98, DRAWS))]
    samples = np.repeat(series[:, None], DRAWS, axis=1)
    for t, shock in enumerate(shocks, start=2):
        samples[t] = samples[t - 1] + constant + (samples[t - 1] - samples[t - 2]) @ gamma.T + shock

    return Row(
        f"Johansen bootstrap, {DRAWS} draws, 4 series, T = 100",
        "a loop over coint_johansen",
        cpu_seconds(ours, 5),
        cpu_seconds(lambda: [coint_johansen(one, 0, 1) for one in samples.swapaxes(0, 1)]),
        target=10,
        note="ours also simulates the samples; the baseline is given them",
    )


def rows() -> list[Row]:
    return [one_fit(100, 4), one_fit(10_000, 10), bootstrap()]


def growths() -> list[Growth]:
    options = JohansenOptions(seed=1, draws=199, max_lags=4)

    def estimate(n_obs: int, n_series: int) -> Callable[[], object]:
        data = Dataset.from_array(sample(n_obs, n_series, 1))
        return lambda: Johansen().estimate(data, options)

    usual = estimate(1_000, 4)
    return [
        growth("johansen estimate, 4 series, T = 1,000 and 10,000", usual, estimate(10_000, 4)),
        growth("johansen estimate, T = 1,000, 4 and 40 series", usual, estimate(1_000, 40)),
    ]

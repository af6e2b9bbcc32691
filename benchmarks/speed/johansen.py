"""Johansen's test beside statsmodels, and its bootstrap beside batched NumPy.

No Python package that we know of has that bootstrap. Each limit is the time of the products,
Cholesky factors and eigenvalues alone.
"""

from collections.abc import Callable

import numpy as np
from statsmodels.tsa.vector_ar.vecm import coint_johansen

from benchmarks.timing import Growth, Row, cpu_seconds, growth, show_seconds
from core.johansen.fitting.likelihood import coefficients
from core.johansen.fitting.regression import regress
from core.johansen.fitting.specification import Specification
from core.johansen.selection.methods import RankSelector
from core.johansen.selection.rank_tests import JohansenTestRow
from core.simulation.replication import Streams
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


def variables(samples: Array) -> Array:
    """(1, Δy_{t−1} | y_{t−1} | Δy_t) as samples × time × variables."""
    changes = np.diff(samples, axis=1)
    ones = np.ones_like(changes[:, 1:, :1])
    return np.concatenate([ones, changes[:, :-1], samples[:, 1:-1], changes[:, 1:]], axis=2)


def plain_traces(stacked: Array) -> Array:
    """The trace statistic of rank 0, from the Gram matrix of each sample's `variables`."""
    m = stacked.shape[2] // 3
    lower = np.linalg.cholesky(stacked.mT @ stacked)
    whitened = np.linalg.solve(lower[:, -m:, -m:], lower[:, -m:, -2 * m : -m])
    traces: Array = stacked.shape[1] * np.log1p(np.linalg.eigvalsh(whitened @ whitened.mT)).sum(1)
    return traces


def limit(samples: Array, repeats: int = 1) -> str:
    stacked, m = variables(samples), samples.shape[2]

    def calls() -> object:
        products = stacked.mT @ stacked
        return np.linalg.cholesky(products), np.linalg.eigvalsh(products[:, -m:, -m:])

    return f"limit {show_seconds(each(calls, repeats))}"


def each(work: Callable[[], object], repeats: int) -> float:
    return cpu_seconds(lambda: [work() for _ in range(repeats)], 5) / repeats


def one_fit(n_obs: int, n_series: int) -> Row:
    series = sample(n_obs, n_series, 1)
    selector = RankSelector(alpha=0.05, draws=0, seed=0)

    def ours() -> None:
        regression = regress(series, SPECIFICATION)
        selector.select(regression, "trace")
        selector.select(regression, "max_eigenvalue")
        coefficients(regression.factor, SPECIFICATION, n_series, n_series)

    fits = max(3, FITS * 100 // n_obs)
    plain = show_seconds(each(lambda: plain_traces(variables(series[None])), fits))
    return Row(
        f"Johansen, one fit, {n_series} series, T = {n_obs:,}",
        "statsmodels coint_johansen",
        each(ours, fits),
        each(lambda: coint_johansen(series, 0, 1), fits),
        target=1,
        note=f"{limit(series[None], fits)}; both give two tests and the eigenvectors; "
        f"the trace alone takes {plain} in plain NumPy",
    )


def plain_samples(series: Array) -> Array:
    """From the fit at rank 0, with all draws advanced together."""
    fit, rng = johansen(series, 1, "constant"), np.random.default_rng(0)
    constant, gamma, n = fit.short_run[:, 0], fit.short_run[:, 1:], len(fit.residuals)
    steps = np.empty((n + 2, DRAWS, series.shape[1]))
    steps[0], steps[1] = series[0], series[1] - series[0]
    steps[2:] = (fit.residuals + constant).take(rng.integers(n, size=(n, DRAWS)), axis=0)
    for t in range(2, n + 2):
        steps[t] += steps[t - 1] @ gamma.T
    return steps.cumsum(axis=0).swapaxes(0, 1)


def bootstrap(n_obs: int, n_series: int) -> Row:
    series = sample(n_obs, n_series, 0)
    selector = RankSelector(alpha=0.05, draws=DRAWS, seed=0)

    def ours() -> float:
        (row,) = selector.select(regress(series, SPECIFICATION), "bootstrap").table
        assert isinstance(row, JohansenTestRow)
        return row.p_value

    def plain() -> float:
        observed, batches = plain_traces(variables(series[None])), DRAWS * series.size // 20_000
        parts = np.array_split(plain_samples(series), batches)
        return float(np.mean(np.hstack([plain_traces(variables(p)) for p in parts]) >= observed))

    assert abs(ours() - plain()) < 0.07, "both estimate one p-value"
    return Row(
        f"Johansen bootstrap, {DRAWS} draws, {n_series} series, T = {n_obs:,}",
        "batched NumPy",
        cpu_seconds(ours, 5),
        cpu_seconds(plain, 5),
        target=1,
        note=f"{limit(plain_samples(series))}, without simulating",
    )


def rows() -> list[Row]:
    return [one_fit(100, 4), one_fit(10_000, 10), bootstrap(100, 4), bootstrap(500, 10)]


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

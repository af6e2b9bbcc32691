"""banded beside the ratio rule from one Gram matrix and a Cholesky factor for each row."""

from collections.abc import Callable

import numpy as np

from benchmarks.timing import Growth, Row, cpu_seconds, growth, peak_bytes, show_seconds
from core.banded.analysis import Analysis
from core.simulation.replication import Streams
from core.types import Array
from worker.dataset import Dataset
from worker.models.banded import Banded
from worker.models.banded.specs import BandedDesign, BandedOptions

OPTIONS = BandedOptions(seed=1)


def sample(n_obs: int, n_series: int) -> Array:
    return Banded().sample(BandedDesign(n_obs=n_obs, n_series=n_series), Streams(1), 0)


def defaults(series: Array) -> Callable[[], object]:
    data = Dataset.from_array(series)
    return lambda: Banded().estimate(data, OPTIONS)


def plain_ratio_rule(series: Array, max_bandwidth: int, constant: float) -> int:
    """The bands are nested, so one factor gives a row's sums of squares at every bandwidth."""
    (n_obs, size), standard = series.shape, (series - series.mean(axis=0)) / series.std(axis=0)
    moments = standard[:-1].T @ np.hstack([standard[1:], standard[:-1]]) / n_obs
    gram, widest = moments.T @ moments / size, 0
    for row in range(size):
        near = np.arange(max(row - max_bandwidth, 0), min(row + max_bandwidth + 1, size))
        columns = np.concatenate([near[near != row], near + size])
        distances = np.abs(columns % size - row)
        order = np.append(columns[np.argsort(distances, kind="stable")], row)
        last = np.linalg.cholesky(gram[np.ix_(order, order)])[-1]
        rss = np.cumsum(last[::-1] ** 2)[::-1][np.bincount(distances).cumsum()] + constant / n_obs
        widest = max(widest, int(np.argmax(rss[:-1] / rss[1:])) + 1)
    return widest


def rows() -> list[Row]:
    series = sample(2_000, 1_000)
    settings = Banded().core_options(OPTIONS).settings(series.shape)
    found = set()

    def ours() -> None:
        found.add(Analysis(series, settings).select("ratio").estimate)

    def plain() -> None:
        found.add(plain_ratio_rule(series, settings.max_bandwidth, settings.ratio_constant))

    baseline, name = cpu_seconds(plain), "the ratio rule by Gram matrix and Cholesky"
    ratio_seconds = cpu_seconds(ours)
    assert len(found) == 1
    whole = defaults(series)
    limit = show_seconds(cpu_seconds(lambda: (series[:-1].T @ series[1:], series.T @ series)))
    return [
        Row(
            "Banded ratio selection, p = 1,000, n = 2,000, K = 10",
            name,
            ratio_seconds,
            baseline,
            target=1,
            note=f"limit {limit}, for Σ₀ and Σ₁; peak {peak_bytes(ours) / 1e6:.0f} MB",
        ),
        Row(
            "Banded defaults at that size",
            name,
            cpu_seconds(whole, 2),
            baseline,
            target=0.1,
            note="both methods, the fit, checks and forecast; the baseline only selects",
        ),
    ]


def growths() -> list[Growth]:
    usual = defaults(sample(1_000, 100))
    return [
        growth("Banded defaults, n = 1,000 to 10,000", usual, defaults(sample(10_000, 100))),
        growth("Banded defaults, p = 100 to 1,000", usual, defaults(sample(1_000, 1_000))),
    ]

"""The banded model beside one least-squares fit for each row and bandwidth."""

from collections.abc import Callable

from benchmarks.timing import Growth, Row, cpu_seconds, growth, peak_bytes
from core.banded.analysis import Analysis
from core.replication import Streams
from core.types import Array
from tests.reference.banded import ratio_rule
from worker.dataset import Dataset
from worker.models.banded import Banded
from worker.models.banded.specs import BandedDesign, BandedOptions

OPTIONS = BandedOptions(seed=1)


def sample(n_obs: int, n_series: int) -> Array:
    return Banded().sample(BandedDesign(n_obs=n_obs, n_series=n_series), Streams(1), 0)


def defaults(series: Array) -> Callable[[], object]:
    data = Dataset.from_array(series)
    return lambda: Banded().estimate(data, OPTIONS)


def rows() -> list[Row]:
    series = sample(2_000, 1_000)
    settings = Banded().core_options(OPTIONS).settings(series.shape)
    found = set()

    def ours() -> None:
        found.add(Analysis(series, settings).select("ratio").estimate)

    def plain() -> None:
        found.add(ratio_rule(series, settings.max_bandwidth, settings.ratio_constant)[0])

    baseline, name = cpu_seconds(plain, 1), "one lstsq for each row and bandwidth"
    ratio_seconds = cpu_seconds(ours)
    assert len(found) == 1
    whole = defaults(series)
    return [
        Row(
            "Banded ratio selection, p = 1,000, n = 2,000, K = 10",
            name,
            ratio_seconds,
            baseline,
            target=12,
            note=f"peak {peak_bytes(ours) / 1e6:.0f} MB",
        ),
        Row(
            "Banded defaults at that size",
            name,
            cpu_seconds(whole, 2),
            baseline,
            target=1,
            note="both methods, the fit, sensitivity and all checks",
        ),
    ]


def growths() -> list[Growth]:
    usual = defaults(sample(1_000, 100))
    return [
        growth("Banded defaults, n = 1,000 to 10,000", usual, defaults(sample(10_000, 100))),
        growth("Banded defaults, p = 100 to 1,000", usual, defaults(sample(1_000, 1_000))),
    ]

"""The mecm search beside plain alternating regressions."""

from collections.abc import Callable

import numpy as np

from benchmarks.accuracy.mecm_application import OECD_FILE, read_oecd
from benchmarks.timing import Growth, Row, cpu_seconds, growth
from core.mecm.candidates import rank_pairs
from core.mecm.parameters import Ranks
from core.replication import Streams
from core.types import Array
from tests.reference.mecm import best_log_likelihood
from worker.dataset import Dataset
from worker.models.mecm import Mecm, MecmDesign, MecmOptions

ONE_LAG = MecmOptions(lags=1, seed=1)
# The baseline takes minutes for all 100 pairs, so it runs these, one for each rank on each side.
SAMPLED_PAIRS = [(rank, 3 * rank % 10 + 1) for rank in range(1, 11)]


def sample(n_obs: int, shape: list[int], ranks: list[int]) -> Array:
    return Mecm().sample(MecmDesign(n_obs=n_obs, shape=shape, ranks=ranks, lags=1), Streams(1), 0)


def compare(work: str, series: Array, pairs: list[Ranks], starts: int, target: float) -> Row:
    data, rng = Dataset.from_array(series), np.random.default_rng(0)
    found = {c.ranks: c.log_likelihood for c in Mecm().estimate(data, ONE_LAG).fit.candidates}
    plain: dict[Ranks, float] = {}

    def baseline() -> None:
        plain.update({r: best_log_likelihood(series, r, 1, starts, rng) for r in pairs})

    seconds = cpu_seconds(baseline, 1) * series[0].size / len(pairs)
    assert all(found[ranks] > plain[ranks] - 0.01 for ranks in pairs), "a maximum was missed"
    missed = sum(plain[ranks] < found[ranks] - 0.01 for ranks in pairs)
    return Row(
        work,
        f"alternating regressions, {starts} starts",
        cpu_seconds(lambda: Mecm().estimate(data, ONE_LAG), 2),
        seconds,
        target,
        note="ours is the whole estimate, with searches at 0 and 2 lags for the sensitivity; "
        f"the baseline ran {len(pairs)} of {series[0].size} pairs and fell short in {missed}",
    )


def rows() -> list[Row]:
    if OECD_FILE.exists():
        work, small = "mecm on the OECD data, all 12 maxima", read_oecd(OECD_FILE)
    else:
        work, small = "mecm, 3 × 4 series, T = 116, all 12 maxima", sample(116, [3, 4], [1, 1])
    large = sample(500, [10, 10], [2, 3])
    return [
        compare(work, small, rank_pairs((3, 4))[1:], 30, 30),
        compare("mecm, 10 × 10 series, T = 500, selection", large, SAMPLED_PAIRS, 3, 10),
    ]


def growths() -> list[Growth]:
    def estimate(n_obs: int, shape: list[int]) -> Callable[[], object]:
        data = Dataset.from_array(sample(n_obs, shape, [1, 1]))
        return lambda: Mecm().estimate(data, ONE_LAG)

    return [
        growth(
            "mecm estimate, 3 × 4 series, T = 1,000 and 10,000",
            estimate(1_000, [3, 4]),
            estimate(10_000, [3, 4]),
        ),
        growth(
            "mecm estimate, T = 1,000, 2 × 3 and 6 × 10 series",
            estimate(1_000, [2, 3]),
            estimate(1_000, [6, 10]),
        ),
    ]

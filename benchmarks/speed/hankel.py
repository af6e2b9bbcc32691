"""Speed of the hankel model beside the plain implementation in tests/reference."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from benchmarks.timing import Growth, Row, cpu_seconds, growth, peak_bytes
from core.replication import Streams
from tests.reference import hankel as reference
from worker.dataset import Dataset
from worker.models.hankel import Hankel, HankelDesign, HankelOptions
from worker.study import run_study

_BLOCKS = 4
_CANONICAL = {"methods": ["bartlett", "aic", "bic", "rule_of_thumb"], "blocks": _BLOCKS}


def baseline_seconds_per_replication(replications: int = 4) -> float:
    """Processor time to simulate one sample and apply five methods in a plain loop, averaged over
    the cells of the preset hankel-paper."""
    grid = Hankel.presets["hankel-paper"]["grid"]
    cells = list(product(grid["n_obs"], grid["modulus"], grid["noisy"], grid["blocks"]))
    rng = np.random.default_rng(0)

    def loop() -> None:
        for (n_obs, modulus, noisy, k), _ in product(cells, range(replications)):
            reference.ranks(reference.simulate(rng, n_obs, modulus, noisy), k, k, min_rank=1)

    return cpu_seconds(loop, 1) / (len(cells) * replications)


def _paper_study(replications: int) -> Callable[[], Any]:
    return lambda: run_study({"preset": "hankel-paper", "replications": replications})


def _data(n_obs: int, n_series: int) -> Dataset:
    design = HankelDesign(n_obs=n_obs, n_series=n_series, order=6, family="well_separated")
    return Dataset.from_array(np.ascontiguousarray(Hankel().sample(design, Streams(0), 0)))


def _estimate(data: Dataset, **options: Any) -> Callable[[], Any]:
    return lambda: Hankel().estimate(data, HankelOptions(seed=0, **options))


def rows() -> list[Row]:
    replications = 150
    study = Row(
        "hankel-paper in-process, one replication",
        "a loop over samples",
        cpu_seconds(_paper_study(replications), 1) / (54 * replications),
        baseline_seconds_per_replication(),
        target=12,
    )
    data = _data(1_000_000, 10)
    ours = _estimate(data, **_CANONICAL)
    baseline = cpu_seconds(
        lambda: reference.hankel_and_correlations(
            reference.standardise(data.values), _BLOCKS, _BLOCKS
        ),
        1,
    )
    memory = max(map(peak_bytes, (ours, _estimate(data)))) / data.values.nbytes
    long = Row(
        f"Hankel estimate, T = 1,000,000, 10 series, {_BLOCKS} blocks, with fit and checks",
        "QR of Y⁺ and Y⁻",
        cpu_seconds(ours, 2),
        baseline,
        target=10,
        note=f"peak memory {memory:.1f}× the input; "
        f"{cpu_seconds(_estimate(data), 1):.1f} s with no options",
    )
    return [study, long]


def growths() -> list[Growth]:
    usual = _estimate(_data(20_000, 3))
    return [
        growth("hankel, T from 20,000 to 200,000", usual, _estimate(_data(200_000, 3))),
        growth("hankel, 3 to 30 series", usual, _estimate(_data(20_000, 30))),
    ]

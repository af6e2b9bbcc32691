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


def _data(n_obs: int, n_series: int) -> Dataset:
    design = HankelDesign(n_obs=n_obs, n_series=n_series, order=6, family="well_separated")
    return Dataset.from_array(np.ascontiguousarray(Hankel().sample(design, Streams(0), 0)))


def _estimate(data: Dataset, **options: Any) -> Callable[[], Any]:
    return lambda: Hankel().estimate(data, HankelOptions(seed=0, **options))


def rows() -> list[Row]:
    data = _data(1_000_000, 10)
    baseline = cpu_seconds(
        lambda: reference.hankel_and_correlations(
            reference.standardise(data.values), _BLOCKS, _BLOCKS
        ),
        2,
    )

    def row(work: str, **options: Any) -> Row:
        ours = _estimate(data, **options)
        note = f"peak memory {peak_bytes(ours) / data.values.nbytes:.1f}× the input"
        name = f"QR of Y⁺ and Y⁻, {_BLOCKS} blocks"
        return Row(work, name, cpu_seconds(ours), baseline, target=10, note=note)

    return [
        row(f"hankel, T = 1,000,000, 10 series, four methods at {_BLOCKS} blocks", **_CANONICAL),
        row("The same with no options"),
    ]


def growths() -> list[Growth]:
    usual = _estimate(_data(20_000, 3))
    return [
        growth("hankel, T from 20,000 to 200,000", usual, _estimate(_data(200_000, 3))),
        growth("hankel, 3 to 30 series", usual, _estimate(_data(20_000, 30))),
    ]

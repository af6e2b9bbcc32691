"""The mecm search beside alternating regressions on cross-products, in plain NumPy."""

import math
from collections import Counter
from collections.abc import Callable
from unittest.mock import patch

import numpy as np
from scipy.linalg import eigh

from benchmarks.accuracy.mecm_application import OECD_FILE, read_oecd
from benchmarks.timing import Growth, Row, cpu_seconds, growth, show_seconds
from core.mecm.fitting.alternation import SideRegression, cross_products
from core.mecm.fitting.moments import stack_blocks
from core.mecm.fitting.parameters import Ranks
from core.mecm.selection.candidates import rank_pairs
from core.simulation.replication import Streams
from core.types import Array
from worker.dataset import Dataset
from worker.models.mecm import Mecm, MecmDesign, MecmOptions

ONE_LAG = MecmOptions(lags=1, seed=1)


def sample(n_obs: int, shape: list[int], ranks: list[int]) -> Array:
    return Mecm().sample(MecmDesign(n_obs=n_obs, shape=shape, ranks=ranks, lags=1), Streams(1), 0)


def plain_step(products: Array, other: Array, rank: int) -> tuple[Array, float]:
    """One side's reduced-rank regression from cross-products: its whitened filter, and ln|Σ|."""
    size, other_size = math.isqrt(products.shape[3]), len(other)
    weights = (other.T @ other).reshape(3, other_size, 3, other_size).swapaxes(1, 2)
    moments = (weights.reshape(3, 3, 1, -1) @ products).reshape(3, 3, size, size).swapaxes(1, 2)
    moments = moments.reshape(3 * size, -1) / other_size
    on_lags = np.linalg.solve(moments[:size, :size], moments[:size, size:])
    rest = moments[size:, size:] - moments[size:, :size] @ on_lags
    levels, cross, changes = rest[:size, :size], rest[size:, :size], rest[size:, size:]
    vectors = eigh(cross.T @ np.linalg.solve(changes, cross), levels)[1][:, -rank:]
    long_run = np.hstack([-cross @ vectors @ vectors.T, np.eye(size)])
    root = np.linalg.cholesky(long_run @ rest @ long_run.T)
    whole = np.linalg.solve(root, np.hstack([-long_run @ on_lags.T, long_run]))
    return whole, 2 * np.log(np.diag(root)).sum()


def plain_maxima(series: Array, pairs: list[Ranks], starts: int) -> dict[Ranks, float]:
    """With one lag. Each pair starts from the last one's maximum, and from random points."""
    blocks, (_, n_rows, n_columns) = stack_blocks(series, 1), series.shape
    blocks = (blocks - blocks.mean(axis=0)) / np.sqrt(len(blocks))
    for_rows, for_columns = cross_products(blocks), cross_products(blocks.mT)
    rng, maxima = np.random.default_rng(0), {}
    best = np.hstack([np.eye(n_columns)] * 3)
    for ranks in pairs:
        ends = []
        for start in (best, *rng.standard_normal((starts - 1, *best.shape))):
            columns, value = start, -np.inf
            for _ in range(500):
                rows, row_log_det = plain_step(for_rows, columns, ranks[0])
                columns, column_log_det = plain_step(for_columns, rows, ranks[1])
                deviance = n_columns * row_log_det + n_rows * column_log_det
                deviance += n_rows * n_columns * np.log(2 * np.pi * np.e)
                previous, value = value, -len(blocks) / 2 * deviance
                if value - previous < 1e-5:
                    break
            ends.append((value, columns))
        maxima[ranks], best = max(ends, key=lambda end: end[0])
    return maxima


def limit_seconds(work: Callable[[], object]) -> float:
    """Of the product, the Cholesky factor and the eigenproblem in each regression of `work`."""
    with patch.object(
        SideRegression, "regress", autospec=True, side_effect=SideRegression.regress
    ) as spy:
        work()
    counts: Counter[tuple[int, int, int]] = Counter()
    for (side, filters, _), _ in spy.call_args_list:
        counts[side.blocks, side.size, side.other_size] += len(filters)
    return sum(count * _least_seconds(*sizes) for sizes, count in counts.items())


def _least_seconds(blocks: int, size: int, other_size: int, batch: int = 100) -> float:
    roots = np.random.default_rng(0).standard_normal((batch, blocks * size, 2 * blocks * size))
    moments, lower = roots @ roots.mT, blocks * (blocks + 1) // 2
    weights, products = (
        np.ones((lower, batch, other_size**2)),
        np.ones((lower, other_size**2, size**2)),
    )

    def calls() -> object:
        return (
            weights @ products,
            np.linalg.cholesky(moments),
            np.linalg.eigh(moments[:, :size, :size]),
        )

    return cpu_seconds(calls) / batch


def compare(
    work: str, series: Array, starts: int, target: float, *, promising: bool = False
) -> Row:
    data, pairs = Dataset.from_array(series), rank_pairs(series.shape[1:])[1:]
    options = MecmOptions(lags=1, seed=1, pairs="promising" if promising else "all")
    # The baseline would take many minutes for 400 pairs.
    pairs = pairs[::21] if promising else pairs
    found: dict[Ranks, float] = {}
    plain: dict[Ranks, float] = {}

    def ours() -> None:
        fit = Mecm().estimate(data, options).fit
        found.update({c.ranks: c.log_likelihood for c in fit.candidates})

    limit = limit_seconds(ours)
    seconds = cpu_seconds(lambda: plain.update(plain_maxima(series, pairs, starts)), 1)
    gaps = [found[ranks] - value for ranks, value in plain.items() if ranks in found]
    missed = sum(gap < -0.01 for gap in gaps)
    assert promising or not missed, "a maximum was missed"
    return Row(
        work,
        f"alternating regressions on cross-products, {starts} starts",
        cpu_seconds(ours, 1 if promising else 3),
        seconds * series[0].size / len(pairs),
        target,
        note=f"limit {show_seconds(limit)}; ours is the whole estimate, with the sensitivity; the "
        f"baseline ran {len(pairs)} pairs and fell short in {sum(gap > 0.01 for gap in gaps)}, "
        f"ours in {missed}",
    )


def rows() -> list[Row]:
    if OECD_FILE.exists():
        work, small = "mecm on the OECD data, all 12 maxima", read_oecd(OECD_FILE)
    else:
        work, small = "mecm, 3 × 4 series, T = 116, all 12 maxima", sample(116, [3, 4], [1, 1])
    large, larger = sample(500, [10, 10], [2, 3]), sample(500, [20, 20], [2, 3])
    return [
        compare(work, small, 25, 3),
        compare("mecm, 10 × 10 series, T = 500, all 100 maxima", large, 3, 3),
        compare("mecm, 20 × 20 series, T = 500, promising pairs", larger, 3, 3, promising=True),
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

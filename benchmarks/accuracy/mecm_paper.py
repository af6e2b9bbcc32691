"""Tables 1 and C.1 of Hecq, Ricardo and Wilms (2024) under their Algorithm 1, and Appendix C.

python -m benchmarks.accuracy.mecm_paper [TABLE ...]

An entry is the mean rank (standard deviation) percent right, for the rows and then the columns.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks.accuracy.tables import print_tables, show
from core.mecm.fitting.gradient_ascent import GradientAscent
from core.mecm.fitting.moments import sample_moments
from core.mecm.fitting.search import MultistartSearch
from core.mecm.selection.candidates import rank_pairs
from core.mecm.selection.methods import select
from core.mecm.selection.procedure import default_starts
from core.mecm.simulation.study import make_design, sample
from core.simulation.replication import Streams
from core.types import Array

# A seed draws one parameter set for each cell.
SEEDS = range(9001, 9006)
RANKS = [(1, 1), (3, 1), (1, 4), (3, 4)]
PAIRS = rank_pairs((3, 4))[1:]


def chosen(optimizer: str, count: int, methods: list[str], **fields: object) -> Array:
    """Samples × methods × sides."""
    design, found = make_design(fields), []
    for seed in SEEDS:
        series = (sample(design, Streams(seed), draw) for draw in range(count // len(SEEDS)))
        samples = [sample_moments(one, design.lags) for one in series]
        if optimizer == "ml":
            fits = [
                MultistartSearch(one, PAIRS, starts=default_starts(one.shape)) for one in samples
            ]
        else:
            fits = GradientAscent.together(samples, PAIRS)
        for fit, one in zip(fits, samples, strict=True):
            found.append([select(m, fit, one, min_rank=1, alpha=0.01).estimate for m in methods])
    return np.array(found)


def algorithm_1() -> None:
    """200 samples a cell."""

    def rows() -> Iterator[list[object]]:
        for lags, ranks, n_obs in product((0, 1), RANKS, (100, 250)):
            found = chosen(
                "gradient_ascent", 200, ["aic", "bic"], lags=lags, ranks=ranks, n_obs=n_obs
            )
            figures = np.stack([found.mean(0), found.std(0), 100 * (found == ranks).mean(0)], -1)
            entries = ["; ".join("{:.2f} ({:.2f}) {:.0f}".format(*x) for x in m) for m in figures]
            yield [lags, ranks, n_obs, *entries]

    show(["lags", "ranks", "T", "aic", "bic"], rows())


def other_errors() -> None:
    """Percent with both ranks right, under matrix-normal / unstructured errors. T = 100; each
    figure pools 50 samples of each of the four pairs of ranks."""

    def right(optimizer: str, methods: list[str], **fields: object) -> Array:
        hits = [(chosen(optimizer, 50, methods, ranks=r, n_obs=100, **fields) == r) for r in RANKS]
        return 100 * np.concatenate(hits).all(axis=2).mean(axis=0)

    rows = []
    runs = {"gradient_ascent": ["aic", "bic"], "ml": ["aic", "bic", "pooled_trace"]}
    for (optimizer, methods), lags in product(runs.items(), (0, 1)):
        both = [
            right(optimizer, methods, lags=lags, errors=e)
            for e in ("matrix_normal", "unstructured")
        ]
        rows += [
            [optimizer, lags, m, f"{a:.0f} / {b:.0f}"]
            for m, a, b in zip(methods, *both, strict=True)
        ]
    show(["optimizer", "lags", "method", "right"], rows)


if __name__ == "__main__":
    print_tables(algorithm_1, other_errors)

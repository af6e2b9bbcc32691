"""Simulate the limits of mecm's rank test under free dynamics, and add them to its table.

python -m benchmarks.tables.mecm_free

The samples are long. Under ranks (r₁, r₂), the top left r₁ × r₂ cells are white noise and all the
others are random walks without drift.
"""

import json
from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.tables.mecm import TABLE, Simulated, fit
from core.mecm.fitting.free_search import FreeSearch
from core.mecm.fitting.moments import sample_moments
from core.mecm.fitting.parameters import Ranks
from core.mecm.selection import null_distributions
from core.mecm.selection.neighbour_test import next_pairs, small_sample_factor
from core.types import Array

SEED = 20_261_224
LENGTH = 800
# Draws by shape, and the pairs of ranks that are true. Larger limits vary less beside their means.
DRAWS = {
    **dict.fromkeys([(1, 2), (1, 4), (2, 2), (2, 3)], 600),
    **dict.fromkeys([(1, 10), (3, 3), (3, 4), (2, 6)], 300),
    **dict.fromkeys([(4, 5), (2, 12), (3, 9)], 120),
    **dict.fromkeys([(6, 6), (2, 24), (4, 12), (8, 8)], 50),
}


def true_ranks(shape: tuple[int, int]) -> Sequence[Ranks]:
    """No relation, and the pairs with the lowest, a middle and the highest rank on each side."""
    rows, columns = shape
    spread = [(1, 1), (1, columns), (rows, 1), (1, columns - 1), (rows, columns - 1)]
    spread += [(rows - 1, columns), ((rows + 1) // 2, (columns + 1) // 2)]
    return [(0, 0), *sorted({pair for pair in spread if min(pair) and pair != shape})]


def ratios(shape: tuple[int, int], ranks: Ranks, rng: np.random.Generator) -> Array:
    """The corrected likelihood ratios of one sample, against each of the next pairs."""
    errors = rng.standard_normal((LENGTH, *shape))
    series = errors.cumsum(axis=0)
    series[:, : ranks[0], : ranks[1]] = errors[:, : ranks[0], : ranks[1]]
    moments, larger = sample_moments(series, 0), next_pairs(ranks, shape)
    fits = FreeSearch(moments, [ranks, *larger], starts=4).candidates
    return np.array(
        [
            2
            * (fits[pair].log_likelihood - fits[ranks].log_likelihood)
            * small_sample_factor(moments, ranks, pair)
            for pair in larger
        ]
    )


def simulate(rng: np.random.Generator) -> tuple[Simulated, Simulated]:
    """Those of the first relation by the shape, and those of a further one by its three sizes."""
    first, further = {}, {}
    for shape, draws in DRAWS.items():
        for ranks in true_ranks(shape):
            drawn = np.array([ratios(shape, ranks, rng) for _ in range(draws)])
            for pair, values in zip(next_pairs(ranks, shape), drawn.T, strict=True):
                moments = values.mean(), values.var(ddof=1), draws
                if ranks == (0, 0):
                    first[shape] = moments
                else:
                    further[null_distributions.further_relation_sizes(shape, ranks, pair)] = moments
    return first, further


def main() -> None:
    with threadpool_limits(1):
        first, further = simulate(np.random.default_rng(SEED))
    table = json.loads(TABLE.read_text()) | {
        "free_first_relation": fit(first, null_distributions.free_first_relation_terms),
        "free_further_relation": fit(further, null_distributions.further_relation_terms),
    }
    TABLE.write_text(json.dumps(table, indent=2) + "\n")


if __name__ == "__main__":
    main()

"""Simulate the limits of mecm's rank tests and write core/mecm/selection/null_distributions.json.

python -m benchmarks.tables.mecm
"""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from core.mecm.fitting.moments import sample_moments
from core.mecm.fitting.search import MultistartSearch
from core.mecm.selection import null_distributions
from core.types import Array

TABLE = Path(null_distributions.__file__).with_suffix(".json")
SEED = 20_241_111
POOLED_SIZE, POOLED_STEPS, POOLED_DRAWS = 16, 512, 10_000
WALK_LENGTH = 1000
# Draws by shape. Large shapes cost more, and their limits vary less beside their means.
WALK_DRAWS = {
    **dict.fromkeys([(1, 2), (1, 4), (1, 10), (1, 20)], 600),
    **dict.fromkeys([(2, 2), (2, 3), (3, 3), (3, 4), (2, 5), (4, 4)], 600),
    **dict.fromkeys([(3, 7), (5, 6), (2, 10), (4, 10)], 250),
    **dict.fromkeys([(8, 8), (3, 16), (2, 20), (6, 16), (12, 12)], 100),
}

# The simulated mean, variance and number of draws, by the limit's sizes.
Simulated = dict[tuple[float, ...], tuple[float, float, int]]


def pooled_statistics(errors: Array) -> Array:
    """From copies × steps × trends of errors, the statistic for every smaller size as well."""
    walks = np.cumsum(errors, axis=1) - errors
    walks -= walks.mean(axis=1, keepdims=True)
    factors = np.linalg.cholesky(np.cumsum(walks.mT @ walks, axis=0))
    scores = np.linalg.solve(factors, np.cumsum(walks.mT @ errors, axis=0))
    statistics: Array = np.einsum("cmm->mc", (scores**2).cumsum(axis=1).cumsum(axis=2))
    return statistics


def simulate_pooled(rng: np.random.Generator) -> Simulated:
    fine, coarse = np.empty((2, POOLED_DRAWS, POOLED_SIZE, POOLED_SIZE))
    for draw in range(POOLED_DRAWS):
        errors = rng.standard_normal((POOLED_SIZE, POOLED_STEPS, POOLED_SIZE))
        fine[draw] = pooled_statistics(errors)
        coarse[draw] = pooled_statistics((errors[:, ::2] + errors[:, 1::2]) / np.sqrt(2))
    # The bias of discrete steps is proportional to their size, so two sizes cancel it.
    means = 2 * fine.mean(axis=0) - coarse.mean(axis=0)
    variances = 2 * fine.var(axis=0) - coarse.var(axis=0)
    return {
        (trends + 1, copies + 1): (means[trends, copies], variances[trends, copies], POOLED_DRAWS)
        for trends, copies in np.ndindex(POOLED_SIZE, POOLED_SIZE)
    }


def simulate_walks(rng: np.random.Generator) -> tuple[Simulated, Simulated]:
    """On random walks, the ratios of full rank and of ranks (1, 1) to no cointegration."""
    full, single = {}, {}
    for shape, draws in WALK_DRAWS.items():
        ratios = np.empty((draws, 2))
        for draw in range(draws):
            walks = rng.standard_normal((WALK_LENGTH, *shape)).cumsum(axis=0)
            found = MultistartSearch(
                sample_moments(walks, 0), [(0, 0), shape, (1, 1)], starts=48
            ).candidates
            none, *others = (candidate.log_likelihood for candidate in found.values())
            ratios[draw] = 2 * (np.array(others) - none)
        means, variances = ratios.mean(axis=0), ratios.var(axis=0, ddof=1)
        single[shape] = (means[1], variances[1], draws)
        # A single row has no second side, so its limit is the pooled one.
        if min(shape) > 1:
            full[shape] = (means[0], variances[0], draws)
    return full, single


def fit(simulated: Simulated, terms: Callable[..., Array]) -> dict[str, list[float]]:
    """Least squares, weighted by the Monte Carlo standard errors."""
    design = np.array([terms(*sizes) for sizes in simulated])
    means, variances, draws = np.array(list(simulated.values())).T
    fitted = {}
    for name, values, errors in (
        ("mean", means, np.sqrt(variances / draws)),
        ("variance", variances, variances * np.sqrt(2 / draws)),
    ):
        coefficients = np.linalg.lstsq(design / errors[:, None], values / errors)[0]
        misfit = np.abs(design @ coefficients - values) / errors
        print(f"{terms.__name__}, {name}: largest misfit {misfit.max():.1f} standard errors")
        fitted[name] = coefficients.round(6).tolist()
    return fitted


def main() -> None:
    pooled_rng, walk_rng = np.random.default_rng(SEED).spawn(2)
    with threadpool_limits(1):
        pooled = simulate_pooled(pooled_rng)
        full, single = simulate_walks(walk_rng)
    table = json.loads(TABLE.read_text()) | {
        "pooled": fit(pooled, null_distributions.pooled_terms),
        "no_cointegration": fit(full, null_distributions.no_cointegration_terms),
        "first_relation": fit(single, null_distributions.first_relation_terms),
    }
    TABLE.write_text(json.dumps(table, indent=2) + "\n")


if __name__ == "__main__":
    main()

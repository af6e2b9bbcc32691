"""Ways to give johansen's rank test more power, compared at exactly the same level.

python -m benchmarks.accuracy.johansen_ideas

Each idea tests rank 1 where the truth is 2, with one lag fitted. Its 5% critical value comes from
samples of the same system without the second relation, so no idea gains by rejecting too often.
Each takes the larger of its standardised trace and maximum-eigenvalue statistics, as
`corrected_bootstrap` does. benchmarks/accuracy/johansen.py measures the winner as a bootstrap.
"""

from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from benchmarks.accuracy.johansen_systems import SHORT_RUNS, System, Varied
from benchmarks.accuracy.tables import print_tables, show
from core.johansen.fitting.likelihood import coefficients, lag_matrices
from core.johansen.fitting.regression import eigenvalue_terms, factorise, regress
from core.johansen.fitting.specification import Deterministic, Specification
from core.johansen.selection.union import union_statistics
from core.types import Array

SEED = 1602
SYSTEMS, NULL_SAMPLES, SAMPLES = 20, 400, 200
RANK, LEVEL = 1, 0.05
WIDE = Specification(lags=1, deterministic="restricted_trend")


def ratios(samples: Array, case: Deterministic) -> Array:
    """−n ln(1−λ), largest first."""
    _, n_obs, m = samples.shape
    specification = replace(WIDE, deterministic=case)
    found: Array = (n_obs - 2) * eigenvalue_terms(
        factorise(samples, specification), specification, m
    )
    return found


def both(found: Array) -> Array:
    return np.column_stack([found[:, RANK:].sum(axis=1), found[:, RANK]])


def gls_detrended(samples: Array) -> Array:
    """Less a line, fitted by GLS under the null's VAR with zeros before the sample."""
    count, n_obs, m = samples.shape
    factors, split = factorise(samples, WIDE), WIDE.n_short_run(m)
    alpha, beta, short_run = coefficients(factors, WIDE, m, RANK)
    left = factors[:, -m:, split:] - alpha @ beta.mT @ factors[:, split:-m, split:]
    whitener = np.linalg.inv(np.linalg.cholesky(left @ left.mT))
    gamma = lag_matrices(short_run, WIDE)[0]
    filters = whitener, -whitener @ (np.eye(m) + alpha @ beta[:, -m:].mT + gamma), whitener @ gamma
    line = np.column_stack([np.ones(n_obs), np.arange(1, n_obs + 1)])
    terms = np.array([np.eye(n_obs, k=-lag) @ line for lag in range(3)])
    design = np.einsum("lsij,ltk->stikj", filters, terms, optimize=True).reshape(count, -1, 2 * m)
    filtered = sum(np.eye(n_obs, k=-lag) @ samples @ one.mT for lag, one in enumerate(filters))
    fitted = np.linalg.solve(design.mT @ design, design.mT @ np.reshape(filtered, (count, -1, 1)))
    detrended: Array = samples - line @ fitted.reshape(count, 2, m)
    return detrended


def statistics(samples: Array) -> tuple[dict[str, Array], Array]:
    """Samples × statistics for each idea, and where a pretest finds a trend in the relations."""
    wide, narrow = ratios(samples, "restricted_trend"), ratios(samples, "constant")
    has_trend = np.sum((wide - narrow)[:, : RANK + 1], axis=1) > chdtri(RANK + 1, LEVEL)
    shrunk = union_statistics(factorise(samples, WIDE), regress(samples[0], WIDE), RANK)
    found = {
        "trace alone": both(wide)[:, :1],
        "corrected_bootstrap": both(wide),
        "GLS detrending": both(ratios(gls_detrended(samples), "none")),
        "no trend assumed": both(narrow),
        "union of cases": np.hstack([both(wide), both(narrow)]),
        "shrunk Γ": shrunk[:, ::2],
        "union_bootstrap": shrunk,
    }
    return found, has_trend


def powers(system: System, n_obs: int, rng: np.random.Generator) -> dict[str, float]:
    null = system.samples(rng, NULL_SAMPLES, n_obs, rank=RANK)
    found, has_trend = statistics(np.concatenate([null, system.samples(rng, SAMPLES, n_obs)]))
    largest = {
        idea: np.max((each - each[: len(null)].mean(0)) / each[: len(null)].std(0), axis=1)
        for idea, each in found.items()
    }
    cases = largest["corrected_bootstrap"], largest["no trend assumed"]
    largest["case by pretest"] = np.where(has_trend, *cases)
    return {
        idea: float(np.mean(each[len(null) :] > np.quantile(each[: len(null)], 1 - LEVEL)))
        for idea, each in largest.items()
    }


def power() -> None:
    """Percent of samples in which rank 1 is rejected; the truth is 2."""
    usual = Varied(n_obs=100, n_series=5, rank=RANK + 1, adjustment=0.5, drift=0.3)
    designs = {f"Γ {kind}": replace(usual, short_run=kind) for kind in SHORT_RUNS}
    designs["no drift"] = replace(usual, drift=0)
    designs["a trend in the relations"] = replace(usual, trend=0.1)
    designs["3 series, slow"] = replace(usual, n_series=3, adjustment=0.25)
    for kind in SHORT_RUNS[1:]:
        designs[f"10 series, Γ {kind}"] = replace(usual, n_series=10, n_obs=150, short_run=kind)
    rng, columns = np.random.default_rng(SEED), []
    for design in designs.values():
        found = [powers(design.system(rng), design.n_obs, rng) for _ in range(SYSTEMS)]
        columns.append({idea: 100 * np.mean([one[idea] for one in found]) for idea in found[0]})
    rows = ([idea, *(f"{column[idea]:.0f}" for column in columns)] for idea in columns[0])
    show(["idea", *designs], rows)


if __name__ == "__main__":
    print_tables(power)

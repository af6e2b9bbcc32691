"""Simulate and fit the limits of Johansen's statistics, for core/johansen/selection/limits.json.

    python -m benchmarks.tables.johansen

With d common trends the limits are the trace and the largest eigenvalue of
∫dW F′ (∫FF′)⁻¹ ∫F dW′, where F is the Brownian motion W with the deterministic terms.

A random walk of n steps misses these by a share of order d/n, which for 50 trends is as large as
the spread of the trace. So W is expanded in Legendre polynomials instead: integration is then
tridiagonal, detrending drops the first coefficients, and the terms left out are replaced by their
mean (in ∫WW′) and by a normal matrix of their variance (in ∫W dW′).
"""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtri

from core.johansen.selection import limits
from core.types import Array

TABLE = Path(__file__).resolve().parents[2] / "core" / "johansen/selection" / "limits.json"
SEED = 1
STATISTICS = ("trace", "max_eigenvalue")
# For each case: the Legendre degree of the deterministic entry of F (lower degrees are partialled
# out), and whether that entry takes the place of one coordinate of W.
CASES = {
    "none": (-1, False),
    "restricted_constant": (0, False),
    "constant": (1, True),
    "restricted_trend": (1, False),
    "trend": (2, True),
}
# Numbers of common trends that share their draws, and how many draws.
TIERS = (
    ((1, 2, 3, 4), 1_000_000),
    ((5, 6, 8, 10, 12), 200_000),
    ((16, 20, 25, 32), 40_000),
    ((40, 50, 64), 12_000),
    ((90, 128), 3_000),
)
# Mean, variance and skewness are sums of powers of d. The leading terms that theory gives are
# fixed, so the curves also hold beyond the simulated range: 2d² and 3d² for the trace, and the edge
# of the Wachter distribution and the Tracy–Widom skewness for the largest eigenvalue.
SURFACES = {
    "trace": (({2: 2.0}, (1, 0, -1)), ({2: 3.0}, (1, 0, -1)), ({}, (-1, -2, -3))),
    "max_eigenvalue": (
        ({1: 3 + 2 * 2**0.5}, (1 / 3, 0, -1 / 3, -1)),
        ({}, (2 / 3, 0, -2 / 3)),
        ({0: 0.29346}, (-2 / 3, -4 / 3)),
    ),
}
LEVELS = np.array([0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9])

Draws = dict[tuple[str, str, int], Array]


def draw_limits(
    dimensions: Sequence[int], count: int, rng: np.random.Generator, terms_per_trend: int = 12
) -> Draws:
    """Draws by (case, statistic, number of common trends)."""
    width = max(dimensions)
    terms = terms_per_trend * (width + 3)
    weights = 0.5 / np.sqrt(4 * np.arange(1.0, terms)[:, None] ** 2 - 1)
    left_out = 1 / (4 * (2 * terms - 1))
    noise = rng.standard_normal((count, terms, width))
    motion = np.zeros_like(noise)
    motion[:, 0] = noise[:, 0] / 2
    motion[:, 1:] += weights * noise[:, :-1]
    motion[:, :-1] -= weights * noise[:, 1:]
    area = rng.standard_normal((count, width, width)) * np.sqrt(left_out / 2)
    # The expansion gives Stratonovich's integral; Itô's is less by I/2.
    correction = area - area.mT - np.eye(width) / 2

    draws = {}
    for case, (degree, replaces) in CASES.items():
        kept = motion[:, degree + 1 :]
        factor = np.linalg.cholesky(kept.mT @ kept + left_out * np.eye(width))
        whitened = np.linalg.solve(factor, kept.mT @ noise[:, degree + 1 :] + correction)
        for trends in dimensions:
            root = whitened[:, : trends - replaces, :trends]
            if degree >= 0:
                root = np.concatenate([root, noise[:, degree : degree + 1, :trends]], axis=1)
            eigenvalues = np.linalg.eigvalsh(root.mT @ root)
            draws[case, "trace", trends] = eigenvalues.sum(axis=1)
            draws[case, "max_eigenvalue", trends] = eigenvalues[:, -1]
    return draws


def simulate() -> Draws:
    rng = np.random.default_rng(SEED)
    draws = {}
    for dimensions, count in TIERS:
        batch = max(10, 32_000 // max(dimensions) ** 2)
        parts = [draw_limits(dimensions, batch, rng) for _ in range(-(-count // batch))]
        draws |= {key: np.concatenate([part[key] for part in parts])[:count] for key in parts[0]}
    return draws


def matching_moments(sample: Array) -> Array:
    """Mean, variance and skewness of the shifted gamma closest to the sample's quantiles."""
    quantiles = np.quantile(sample, 1 - LEVELS)
    # A quantile's error on the probit scale grows in the tails.
    weights = np.exp(-(ndtri(LEVELS) ** 2) / 2) / np.sqrt(LEVELS * (1 - LEVELS))
    weights[LEVELS > 0.2] /= 3

    def misfit(moments: Array) -> Array:
        tail = np.clip(limits.p_values(quantiles, moments), 1e-12, 1 - 1e-12)
        return weights * (ndtri(tail) - ndtri(LEVELS))

    start = np.array([sample.mean(), sample.var(), 2 * sample.std() / sample.mean()])
    return least_squares(misfit, start, x_scale=start).x


def fit(draws: Draws, case: str, statistic: str) -> dict[str, list]:
    """Moments for the first tier as they are, and smooth curves for more trends."""
    few = TIERS[0][0]
    first = [matching_moments(draws[case, statistic, trends]).tolist() for trends in few]
    if CASES[case][1]:
        first[0] = [1.0, 2.0, 8**0.5]  # exactly χ² with one degree of freedom
    trends = np.array([few[-1], *(d for dimensions, _ in TIERS[1:] for d in dimensions)])
    samples = [draws[case, statistic, d] for d in trends]
    moments = np.array([matching_moments(sample) for sample in samples]).T
    errors = np.array([np.sqrt(moments[1]), moments[1], np.ones(len(trends))])
    errors /= np.sqrt([len(sample) for sample in samples])
    curves = []
    for (fixed, powers), values, error in zip(SURFACES[statistic], moments, errors, strict=True):
        rest = values - sum(c * trends ** float(power) for power, c in fixed.items())
        basis = trends[:, None] ** np.array(powers, dtype=float)
        coefficients = np.linalg.lstsq(basis / error[:, None], rest / error)[0]
        curves.append([*fixed.items(), *zip(powers, coefficients.tolist(), strict=True)])
    return {"first": first, "curves": curves}


def write(draws: Draws) -> None:
    table = {case: {name: fit(draws, case, name) for name in STATISTICS} for case in CASES}
    TABLE.write_text(json.dumps(table, indent=1) + "\n")


def report(draws: Draws) -> None:
    """The worst gap between a fitted p-value and the simulated one, over cases and statistics."""
    shown = np.array([0.01, 0.05, 0.1, 0.5])
    print("| Common trends | Draws | " + " | ".join(f"p = {level}" for level in shown) + " |")
    print("|---" * (len(shown) + 2) + "|")
    for dimensions, count in TIERS:
        gaps = [
            limits.p_values(
                np.quantile(sample, 1 - shown), limits.moments(trends, case, statistic)[:, 0]
            )
            - shown
            for (case, statistic, trends), sample in draws.items()
            if trends in dimensions
        ]
        worst = " | ".join(f"{gap:.4f}" for gap in np.abs(gaps).max(axis=0))
        print(f"| {dimensions[0]}–{dimensions[-1]} | {count:,} | {worst} |")


if __name__ == "__main__":
    simulated = simulate()
    write(simulated)
    report(simulated)

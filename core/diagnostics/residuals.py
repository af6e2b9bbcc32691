"""Checks that residuals are white, of steady variance and normal, for any number of series.

A check made series by series reports the worst series, with Šidák's correction of its p-value.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import scipy

from core.checks import standardise
from core.declarations import PythonOnly
from core.types import Array, Notice

_FEWEST_OBSERVATIONS = 20
# Beyond this many, the checks only gain the power to find faults too small to matter.
_MOST_OBSERVATIONS = 100_000
_MOST_JOINT_SERIES = 30
_LAGS = 10
_ARCH_LAGS = 4
_WARNING_LEVEL = 0.01
# The least faults worth a warning: the share of the variance that the past explains, the
# autocorrelation of the sizes, and the excess kurtosis (that of Student's t with 6 degrees).
_LEAST_EXPLAINED, _LEAST_CLUSTERING, _LEAST_KURTOSIS = 0.03, 0.2, 3

_ADVICE = {
    "serial_correlation": "The residuals are serially correlated (p {}): the model leaves out "
    "some dynamics, which can bias the estimate.",
    "arch": "The variance of the residuals changes over time (p {}): methods that assume a "
    "steady variance may find too much structure.",
    "normality": "The residuals are skewed or heavy-tailed (p {}). That matters little in a long "
    "sample, but look for outliers and breaks.",
}


@dataclass(frozen=True)
class ResidualCheck:
    """A small `p_value` speaks against the `hypothesis`."""

    name: str
    hypothesis: str
    statistic: float
    p_value: float
    material: Annotated[bool, PythonOnly] = True
    """Whether the fault, if it is real, is large enough to change an answer."""


def check_residuals(residuals: Array, *, fitted_parameters: int) -> tuple[ResidualCheck, ...]:
    """Check the latest 100,000 rows of time × series; under 20 rows give no checks.

    `fitted_parameters` counts the free coefficients on past values in all equations together
    (m²p for a VAR), without constants or covariances.
    """
    recent = residuals[-_MOST_OBSERVATIONS:]
    if len(recent) < _FEWEST_OBSERVATIONS:
        return ()
    varying = recent.max(axis=0) > recent.min(axis=0)
    if not varying.any():
        return ()
    scaled = standardise(recent[:, varying])
    return _serial_correlation(scaled, fitted_parameters), _arch(scaled), _normality(scaled)


def residual_notices(checks: Sequence[ResidualCheck]) -> list[Notice]:
    """A warning residual_NAME for each check that fails at the 1% level with a material fault."""
    return [
        Notice(
            f"residual_{check.name}",
            _ADVICE[check.name].format(
                "< 0.0001" if check.p_value < 1e-4 else f"= {check.p_value:.4f}"
            ),
        )
        for check in checks
        if check.p_value < _WARNING_LEVEL and check.material
    ]


def _serial_correlation(scaled: Array, fitted_parameters: int) -> ResidualCheck:
    """Hosking's (1980) portmanteau test, or for too many series, each on its own past alone."""
    n, width = scaled.shape
    lags = min(_LAGS, n // 5) + fitted_parameters // width**2
    if width > _MOST_JOINT_SERIES or width**2 > n or lags > n // 2:
        lags = min(_LAGS, n // 5)
        statistic = float(
            np.max(_monti_statistics(scaled, lags) / _variance_inflation(scaled**2, lags))
        )
        hypothesis = f"No residual series is correlated with its own past, up to lag {lags}"
        p_value = _sidak_p_value(width, float(scipy.special.chdtrc(lags, statistic)))
        material = statistic - lags > _LEAST_EXPLAINED * n
        return ResidualCheck("serial_correlation", hypothesis, statistic, p_value, material)
    variances, axes = np.linalg.eigh(scaled.T @ scaled)
    kept = variances > 1e-12 * variances[-1]
    white = scaled @ (axes[:, kept] / np.sqrt(variances[kept]))
    statistic = n**2 * sum(
        float(np.sum((white[lag:].T @ white[:-lag]) ** 2)) / (n - lag) for lag in range(1, lags + 1)
    )
    statistic /= float(_variance_inflation(np.sum(white**2, axis=1, keepdims=True), lags)[0])
    degrees_of_freedom = (lags - fitted_parameters / width**2) * white.shape[1] ** 2
    hypothesis = f"The residuals have no auto- or cross-correlation up to lag {lags}"
    p_value = float(scipy.special.chdtrc(degrees_of_freedom, statistic))
    material = statistic - degrees_of_freedom > _LEAST_EXPLAINED * n * white.shape[1] ** 0.5
    return ResidualCheck("serial_correlation", hypothesis, statistic, p_value, material)


def _variance_inflation(squares: Array, lags: int) -> Array:
    """By how much a changing variance widens each column's sample autocorrelations."""
    n = len(squares)
    products = sum(
        np.einsum("ti,ti->i", squares[lag:], squares[:-lag]) / (n - lag)
        for lag in range(1, lags + 1)
    )
    inflation: Array = np.maximum(products / lags / squares.mean(axis=0) ** 2, 1)
    return inflation


def _arch(scaled: Array) -> ResidualCheck:
    """Test whether the sizes of the residuals are autocorrelated, as under ARCH."""
    # A bounded size, unlike the square, keeps the test's level under heavy tails.
    sizes = np.tanh(np.abs(scaled))
    sizes -= sizes.mean(axis=0)
    statistic = float(_monti_statistics(sizes, _ARCH_LAGS).max())
    hypothesis = f"The size of a residual does not depend on the last {_ARCH_LAGS} sizes"
    p_value = _sidak_p_value(scaled.shape[1], float(scipy.special.chdtrc(_ARCH_LAGS, statistic)))
    material = statistic - _ARCH_LAGS > _LEAST_CLUSTERING**2 * len(scaled)
    return ResidualCheck("arch", hypothesis, statistic, p_value, material)


def _normality(scaled: Array) -> ResidualCheck:
    """The largest normal score of skewness (either sign) or of excess kurtosis."""
    n, squares = len(scaled), scaled * scaled
    skewness, kurtosis = np.mean(squares * scaled, axis=0), np.mean(squares * squares, axis=0)
    # The score is meaningless for very light tails, which do no harm.
    scores = np.abs(_skewness_scores(skewness, n)), _kurtosis_scores(kurtosis[kurtosis > 3], n)
    statistic = float(np.concatenate(scores).max())
    hypothesis = "No residual series is more skewed or heavy-tailed than a normal one"
    p_value = _sidak_p_value(3 * scaled.shape[1], scipy.special.ndtr(-statistic))
    material = bool(kurtosis.max() - 3 > _LEAST_KURTOSIS)
    return ResidualCheck("normality", hypothesis, statistic, p_value, material)


# scipy.stats has these two, but importing it would add half a second to each process's first job.


def _skewness_scores(skewness: Array, n: int) -> Array:
    """D'Agostino's (1970) transformation of the sample skewness to a standard normal."""
    standard = skewness * np.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    beta2 = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w2 = np.sqrt(2 * (beta2 - 1)) - 1
    scores: Array = np.arcsinh(standard * np.sqrt((w2 - 1) / 2)) / np.sqrt(np.log(w2) / 2)
    return scores


def _kurtosis_scores(kurtosis: Array, n: int) -> Array:
    """Anscombe and Glynn's (1983) transformation of the sample kurtosis to a standard normal."""
    variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    standard = (kurtosis - 3 * (n - 1) / (n + 1)) / np.sqrt(variance)
    skew = 6 * (n**2 - 5 * n + 2) / ((n + 7) * (n + 9))
    skew *= np.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    degrees = 6 + 8 / skew * (2 / skew + np.sqrt(1 + 4 / skew**2))
    root = np.cbrt((1 - 2 / degrees) / (1 + standard * np.sqrt(2 / (degrees - 4))))
    scores: Array = (1 - 2 / (9 * degrees) - root) / np.sqrt(2 / (9 * degrees))
    return scores


def _monti_statistics(centred: Array, lags: int) -> Array:
    """Monti's (1994) statistic n(n+2) Σ φ_j²/(n−j) for each column of time × series.

    The partial autocorrelations φ_j come from the Durbin–Levinson recursion. The statistic's far
    tail is closer to χ² than that of Ljung–Box, and the worst of many series lies there.
    """
    n, width = centred.shape
    covariances = np.stack(
        [np.einsum("ti,ti->i", centred[lag:], centred[: n - lag]) for lag in range(lags + 1)]
    )
    error = covariances[0] + 1e-20 * n
    coefficients = np.zeros((0, width))
    statistics = np.zeros(width)
    for lag in range(1, lags + 1):
        predicted = np.sum(coefficients * covariances[lag - 1 : 0 : -1], axis=0)
        partial = (covariances[lag] - predicted) / error
        coefficients = np.vstack([coefficients - partial * coefficients[::-1], partial])
        error *= 1 - partial**2
        statistics += n * (n + 2) * partial**2 / (n - lag)
    return statistics


def _sidak_p_value(count: int, p_value: float) -> float:
    """The chance that the smallest of `count` independent p-values is this small."""
    return 1.0 if p_value >= 1 else float(-np.expm1(count * np.log1p(-p_value)))

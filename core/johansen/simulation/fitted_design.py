"""A study's design from an estimate's fit. See `core.simulation.fitted_design`."""

from typing import Any

import numpy as np

from core.adjustments.options import split
from core.errors import InputError
from core.johansen.fitting.regression import regress
from core.johansen.options import Options
from core.johansen.selection import limits
from core.johansen.selection.finite_sample import max_eigenvalue_moments
from core.sample import Sample
from core.simulation.fitted_design import (
    FittedDesign,
    Surroundings,
    likely_share,
    shares_in_words,
    weakened_adjustment,
)
from core.types import Array

TRUTH, FIT_OPTION = "rank", "fit_rank"
# A relation keeps its trend if that is this many standard errors from 0. At the usual 2 a weak
# relation would often keep one that is mere chance, which grows in a longer sample.
_CLEAR_TREND = 3


def fitted_truth(result: Any) -> int:
    return int(result.fit.rank)


def from_fit(result: Any, sample: Sample | None, asked: Options, resolved: Options) -> FittedDesign:
    fit, case = result.fit, resolved.specification().deterministic
    relations = np.array(fit.cointegrated_series)
    if fit.sigma is None or relations.shape[-1] < fit.rank:
        message = "This fit is too large for its result to hold all of it. Write design.system."
        raise InputError("invalid_field", message, field="like")
    alpha, beta, sigma = np.array(fit.alpha), np.array(fit.beta), np.array(fit.sigma)
    gamma = np.reshape(fit.gamma, (-1, *sigma.shape))
    shares = _shares(fit, sample, resolved)[: fit.rank]
    around = Surroundings.of(
        (alpha, beta, gamma),
        sample,
        asked,
        resolved,
        drifts=case not in ("none", "restricted_constant"),
        relation_slopes=_relation_slopes(fit),
    )
    weakened = weakened_adjustment(alpha, np.linalg.cholesky(sigma), relations, shares)
    system = {"alpha": weakened.tolist(), "beta": fit.beta, "gamma": fit.gamma, "sigma": fit.sigma}
    if sample is None and case == "constant":
        # The tests of this case take a drift for granted.
        system["constant"] = [row[0] for row in fit.phi]
    return FittedDesign(
        {**around.design, "system": system | dict(around.system)},
        {**around.options, "fit_rank": None, "restrictions": None},
        shares_in_words(shares.tolist(), "the adjustment is") if fit.rank else "",
        around.differences,
    )


def _shares(fit: Any, sample: Sample | None, options: Options) -> Array:
    """For each eigenvalue. Without the data, the limit distribution must serve for the noise."""
    if sample is None:
        case = options.specification().deterministic
        noise = limits.moments(len(fit.eigenvalues), case, "max_eigenvalue")[0]
    else:
        series, terms = split(sample, options)
        regression = regress(series.values, options.specification(fit.lags, terms))
        noise = max_eigenvalue_moments(regression)[0]
    ratios = -fit.n_residuals * np.log1p(-np.array(fit.eigenvalues))
    # A relation among d common trends adds d to α, and d − 1 and the restricted terms to β.
    parameters = 2 * np.arange(len(ratios), 0, -1) - 1 + len(fit.restricted_terms)
    return np.array(list(map(likely_share, ratios, noise, parameters.tolist())))


def _relation_slopes(fit: Any) -> Array | None:
    if "trend" not in fit.restricted_terms:
        return None
    row = fit.restricted_terms.index("trend")
    rho, errors = np.array(fit.rho[row]), np.array(fit.rho_se[row]) * (fit.se_factor or 1)
    return np.where(np.abs(rho) > _CLEAR_TREND * errors, -rho, 0.0)

"""What the fit says of the future: forecasts, impulse responses and variance decompositions."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from core.fitting.error_correction import forecast_errors, responses, sum_errors
from core.johansen.fitting.likelihood import ReducedRankFit, coefficients, lag_matrices
from core.johansen.fitting.regression import Regression, triangular_factor
from core.johansen.selection.bootstrap import make_sampler
from core.options import ConfidenceOptions
from core.result import Forecast
from core.types import Array, Matrices

MOST_RESPONDING_SERIES = 12
_FEWEST_STEPS, _MOST_STEPS = 20, 100
_MOST_BAND_DRAWS = 999
# Keeps the bands' random numbers apart from those of the rank tests.
_STREAM = 3


@dataclass(frozen=True)
class JohansenResponses:
    """Steps (from 0) × responding series × shocks, orthogonalised in the order of the series."""

    mean: Matrices
    """The response to a shock of one standard deviation."""
    variance_shares: Matrices
    """Each shock's share in the variance of the forecast error one step further on."""
    lower: Matrices | None
    """Like `upper`, given with `confidence`."""
    upper: Matrices | None


def forecast(fit: ReducedRankFit, history: Array, added: Array) -> Forecast | None:
    """Forecast from the last rows of `history`, which is time × series.

    `added` has a row for each step, which is added to the mean. An explosive fit may overflow.
    """
    regression = fit.regression
    specification, scale = regression.specification, regression.scale
    if not (horizon := len(added)):
        return None
    start = (history[-specification.lags - 1 :] - regression.origin) / scale
    with np.errstate(over="ignore", invalid="ignore"):
        path = fit.process().run(start, fit.deterministic_part(horizon)[None])[0, -horizon:]
        model = _coefficients_and_impact(regression, regression.factor, fit.rank)
        mean = regression.origin + scale * path + added
        errors = scale * forecast_errors(*model, horizon)
        errors_of_sums = scale * sum_errors(*model, horizon)
    ahead = Forecast.normal(mean, errors, specification.adjustments.assumptions())
    return replace(ahead, sum_errors=errors_of_sums)


def impulse_responses(
    fit: ReducedRankFit, horizon: int, bands: ConfidenceOptions | None, seed: int
) -> JohansenResponses | None:
    """The orthogonalised responses, with bands if they are asked for; None for a large system.

    The bands are symmetric bootstrap intervals, given the rank. Each draw's error is measured
    against its own forecast error, since a short sample that understates one understates both.
    """
    regression = fit.regression
    if regression.n_series > MOST_RESPONDING_SERIES:
        return None
    count = 1 + min(max(horizon, _FEWEST_STEPS), _MOST_STEPS)

    def paths(factors: Array) -> Array:
        steps = islice(responses(*_coefficients_and_impact(regression, factors, fit.rank)), count)
        return np.stack(list(steps), axis=-3) * regression.scale[:, None]

    with np.errstate(over="ignore", invalid="ignore"):
        mean = paths(regression.factor)
        variances = np.cumsum((mean / regression.scale[:, None]) ** 2, axis=0)
        shares = variances / variances.sum(axis=2, keepdims=True)
    if not np.isfinite(mean + shares).all():
        return None
    # Flipping signs would leave Σ all but unchanged, so the residuals are resampled.
    sampler = bands and make_sampler(regression, fit.rank, "bootstrap", seed)
    if not (bands and sampler):
        return JohansenResponses(mean, shares, None, None)
    rng = np.random.default_rng([_STREAM, fit.rank, 0, seed])
    drawn = paths(np.concatenate(list(sampler.factors(rng, min(bands.draws, _MOST_BAND_DRAWS)))))
    ratios = np.abs(drawn - mean) / _forecast_error(drawn)
    half_width = np.quantile(ratios, bands.level, axis=0) * _forecast_error(mean)
    return JohansenResponses(mean, shares, mean - half_width, mean + half_width)


def _forecast_error(paths: Array) -> Array:
    """The standard error of each responding series' forecast, one step further on."""
    errors: Array = np.hypot.accumulate(
        np.hypot.reduce(np.abs(paths), axis=-1, keepdims=True), axis=-3
    )
    return errors


def _coefficients_and_impact(
    regression: Regression, factors: Array, rank: int
) -> tuple[Array, Array, Array, Array]:
    """α, β, Γ and the Cholesky factor of Σ, for one factor or a stack of them."""
    specification, m = regression.specification, regression.n_series
    alpha, beta, short_run = coefficients(factors, specification, m, rank)
    split = specification.n_short_run(m)
    residuals = factors[..., -m:, split:] - alpha @ (beta.mT @ factors[..., split:-m, split:])
    impact = triangular_factor(residuals) / np.sqrt(regression.n_residuals)
    impact *= np.sign(np.einsum("...ii->...i", impact))[..., None, :]
    return alpha, beta[..., -m:, :], lag_matrices(short_run, specification), impact

"""The sensitivity of an estimated order to its settings, and the warnings about it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from core.checks import quote_names
from core.diagnostics.sensitivity import Variation
from core.diagnostics.unit_roots import adf_p_values
from core.hankel.checks import (
    observations_for_blocks,
    observations_for_lags,
    observations_for_robust_wald,
)
from core.hankel.diagnostics.input_notices import feedback, looks_like_input, poor_excitation
from core.hankel.fitting.plant import UNIT_ROOT_DISTANCE
from core.hankel.fitting.system import spectral_radius
from core.hankel.result import HankelFit
from core.hankel.selection.analysis import Analysis, Method
from core.hankel.selection.horizons import choose_lags, max_lags_of
from core.hankel.selection.moments import NOISE_FLOOR, Blocks, Moments
from core.types import Notice

_OBSERVATIONS_PER_COLUMN = 10
_MIN_OBSERVATIONS = 50
# A neighbour with more lags is skipped where it would cost far more than the estimate.
_MAX_REGRESSORS = 1_000
_OBSERVATIONS_FOR_UNIT_ROOTS = 20_000


def variations(analysis: Analysis, method: Method) -> list[Variation]:
    """Return the method's estimate at its own lags or blocks, and at a neighbour on either side."""
    n_obs, m = analysis.moments.n_obs, analysis.moments.n_series
    max_window = analysis.moments.max_window
    estimate = analysis.rank(method)
    if method == "likelihood":
        own = analysis.lags
        step = math.ceil(own / 4)

        def order(lags: int) -> int:
            if analysis.settings.quick and analysis.search.refines:
                return analysis.search.rescaled(lags).choose()
            return analysis.varied(lags=lags).rank(method)

        def can_try(lags: int) -> bool:
            if lags <= own:
                return lags >= 1
            is_affordable = lags <= min(_MAX_REGRESSORS / m, max_window)
            return is_affordable and n_obs >= 2 * observations_for_lags(m, lags)

        return [
            Variation("lags", lags, estimate if lags == own else order(lags))
            for lags in (own - step, own, own + step)
            if can_try(lags)
        ]
    found = []
    for change in (-1, 0, 1):
        blocks = Blocks(analysis.blocks.future + change, analysis.blocks.past + change)
        needed = observations_for_blocks(m, blocks)
        if method == "robust_wald":
            needed = max(needed, observations_for_robust_wald(blocks))
        # Blocks too few to show the estimate say nothing about it.
        if (
            blocks.largest_rank(m, analysis.moments.n_inputs) >= max(estimate, 1)
            and n_obs >= needed
            and (change < 1 or blocks.lags <= max_window)
        ):
            rank = analysis.varied(blocks=blocks).rank(method) if change else estimate
            value = blocks.future if blocks.future == blocks.past else str(list(blocks))
            found.append(Variation("blocks", value, rank))
    return found


def notices(
    analysis: Analysis, ranks: Mapping[Method, int], fit: HankelFit, names: Sequence[str]
) -> list[Notice]:
    """Return the warnings about the series, the methods' choices and the fit."""
    moments, driven = analysis.moments, analysis.moments.n_inputs > 0
    inputs = analysis.search.inputs_beside_errors()
    found = (
        poor_excitation(moments, fit.order, names) if driven else None,
        feedback(inputs, fit.residuals, filtered=fit.low_pass_filter) if driven else None,
        None if driven else looks_like_input(moments, analysis.lags, names),
        None if fit.integrating else _nonstationary(analysis.moments, fit, names),
        _exactly_predictable(analysis, names),
        _rank_at_limit(analysis, ranks),
        _short_sample(analysis),
        _long_memory(analysis, ranks, fit),
        _elimination_overshoots(analysis, ranks),
        _unstable(fit, moments.n_obs),
        standardised_realisation(fit, "divided by its standard deviation"),
    )
    return [notice for notice in found if notice]


def _nonstationary(moments: Moments, fit: HankelFit, names: Sequence[str]) -> Notice | None:
    """Warn of persistent series in which the augmented Dickey–Fuller test leaves a unit root."""
    # A long record is thinned, which is safe because a thinned random walk is a random walk.
    stride = -(-moments.n_obs // _OBSERVATIONS_FOR_UNIT_ROOTS)
    series = moments.mixing @ np.ascontiguousarray(moments.white[:, ::stride])
    persistence = np.vecdot(series[:, 1:], series[:, :-1]) / series.shape[1]
    distance_to_one = np.abs(1 - np.linalg.eigvals(fit.realisation.a)).min(initial=1)
    near_one = distance_to_one < UNIT_ROOT_DISTANCE / moments.n_obs
    # An output may follow a slow input, so in a driven system only the poles can tell.
    if moments.n_inputs and not near_one:
        return None
    persistence[: moments.n_inputs] = 0
    # A short sample rejects nothing, so the series must be persistent too.
    suspects = np.flatnonzero(persistence > 0.6)
    p_values = adf_p_values(series[suspects].T) if suspects.size else np.empty(0)
    # One random walk in twenty passes at 5%, but leaves a pole within about 30/T of 1.
    levels = np.where(near_one & (persistence[suspects] > 0.9), 0.001, 0.05)
    nonstationary = suspects[p_values > levels].tolist()
    if not nonstationary:
        return None
    which = [names[column] for column in nonstationary]
    return Notice(
        "looks_nonstationary",
        f"A unit root or trend cannot be ruled out in {quote_names(which)}."
        " The methods assume stationary series: consider differences (prepare.transform), or the "
        "johansen model for levels.",
    )


def _exactly_predictable(analysis: Analysis, names: Sequence[str]) -> Notice | None:
    """Warn if the past predicts a series, or a combination of series, almost without error."""
    moments = analysis.moments
    # The weights on y_t whiten the VAR's errors, so a huge one marks an error that is all but nil.
    outputs = analysis.search.autoregression[moments.n_inputs :]
    _, sizes, axes = np.linalg.svd(outputs[:, : moments.n_series])
    if sizes[0] ** -2 > 100 * NOISE_FLOOR:
        return None
    weights = np.abs(np.linalg.solve(moments.mixing.T, axes[0]))
    involved = np.flatnonzero(weights > 0.01 * weights.max()).tolist()
    return Notice(
        "exactly_predictable",
        f"The past of the series leaves almost no error in "
        f"{'a combination of ' if len(involved) > 1 else ''}"
        f"{quote_names([names[i] for i in involved])}, as with a counter, a pure wave or a lagged "
        "copy. The methods assume fresh noise in every series, so their "
        "answers may be wrong.",
    )


def _rank_at_limit(analysis: Analysis, ranks: Mapping[Method, int]) -> Notice | None:
    # The rule of thumb reaches the limit on white noise, so it counts only as the headline.
    # With inputs the same goes for every method, since the published tests then reject too often.
    driven = analysis.moments.n_inputs > 0
    capped = [
        f"{method} ({rank})"
        for position, (method, rank) in enumerate(ranks.items())
        if rank >= analysis.largest_rank(method)
        and (position == 0 or not (driven or method == "rule_of_thumb"))
    ]
    if not capped:
        return None
    return Notice(
        "rank_at_limit",
        f"The estimate of {', '.join(capped)} is the largest rank that can be seen with these "
        "settings, so the order may be higher. Raise blocks (for likelihood, lags).",
    )


def _short_sample(analysis: Analysis) -> Notice | None:
    n_obs, m, blocks = analysis.moments.n_obs, analysis.moments.n_series, analysis.blocks
    wanted = max(_MIN_OBSERVATIONS, _OBSERVATIONS_PER_COLUMN * m * sum(blocks))
    if n_obs >= wanted:
        return None
    return Notice(
        "short_sample",
        f"{n_obs} observations are few for {m} series with {blocks.future} future and "
        f"{blocks.past} past blocks; about {wanted} are wanted. Weak states will be missed, and "
        "p-values are rough.",
    )


def _long_memory(analysis: Analysis, ranks: Mapping[Method, int], fit: HankelFit) -> Notice | None:
    """Warn if AIC chose nearly as many lags as it was allowed to try."""
    if "likelihood" not in ranks:
        return None
    most = max_lags_of(analysis.moments)
    many = max(2, 0.75 * most)
    if not many <= analysis.lags <= most:
        return None
    # Written lags count only if AIC agrees, as it does when a result's options are replayed.
    if analysis.settings.lags and choose_lags(analysis.moments) < many:
        return None
    own_horizon = fit.modes and not analysis.moments.n_inputs
    unaffected = (
        " The modes have horizons of their own, and are not affected." if own_horizon else ""
    )
    return Notice(
        "long_memory",
        f"The data ask for {analysis.lags} lags of the {most} that could be tried, so the far past "
        "still matters, as with slow modes, a filter, seasons or over-differenced series. The "
        f"order from likelihood and its poles may be off: try a larger lags.{unaffected}",
    )


def _elimination_overshoots(analysis: Analysis, ranks: Mapping[Method, int]) -> Notice | None:
    # Beyond two blocks, the matrix that it tests at the true rank has more elements than free ones.
    if "gaussian_elimination" not in ranks or sum(analysis.blocks) <= 4:
        return None
    return Notice(
        "elimination_overshoots",
        "With more than two blocks gaussian_elimination rejects true ranks too often (in the "
        "paper's design it averages 5 for a true 3 at four blocks). Prefer robust_wald.",
    )


def _unstable(fit: HankelFit, n_obs: int) -> Notice | None:
    radius = spectral_radius(fit.realisation.a)
    # An integrator's pole is estimated a little to either side of 1.
    if radius < (1 + UNIT_ROOT_DISTANCE / n_obs if fit.integrating else 1):
        return None
    return Notice(
        "unstable_realisation",
        f"The fitted system has a pole of modulus {radius:.4f}, so it is not stationary. The "
        "series may trend or hold an undamped wave, or the order may be too high.",
    )


def standardised_realisation(fit: HankelFit, scaling: str) -> Notice | None:
    """Warn that the realisation is for rescaled series. `scaling` says how they were rescaled."""
    if not fit.realisation.standardised:
        return None
    return Notice(
        "realisation_standardised",
        "The variances of the series cannot be held as floating-point numbers, so the realisation "
        f"describes each series {scaling}.",
    )

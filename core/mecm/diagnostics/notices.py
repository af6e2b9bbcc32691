"""The warnings about the optimiser, the sample and the fitted model."""

from collections.abc import Iterator, Sequence

from core.checks import quote_names, short_list
from core.mecm.checks import Names
from core.mecm.fitting.chosen import ChosenFit
from core.mecm.fitting.parameters import Ranks
from core.mecm.selection.candidates import NO_COINTEGRATION
from core.mecm.selection.placebo import PlaceboOutcome
from core.mecm.selection.procedure import Fitted, Settings, minimum_observations
from core.types import Notice


def optimiser_notices(fitted: Fitted, ranks: Ranks, settings: Settings) -> Iterator[Notice]:
    candidates = (fitted.relaxed or fitted.maxima).candidates
    if settings.optimizer == "gradient_ascent":
        yield Notice(
            "not_a_maximum",
            "Gradient ascent stops short of the maximum, at a point that depends on the data's "
            "units, so its criteria and p-values are not reliable. Use optimizer 'ml' for results.",
        )
    if unfinished := [str(list(c.ranks)) for c in candidates.values() if not c.converged]:
        yield Notice(
            "not_converged",
            f"The likelihood was still rising at the last iteration for ranks "
            f"{short_list(unfinished, 12)}, so the values there are too low.",
        )
    if (gap := candidates[ranks].rival_gap) is not None:
        yield Notice(
            "rival_maximum",
            f"At ranks {list(ranks)} another local maximum lies only {gap:.2g} below the best "
            "log-likelihood. Quite different parameters fit almost as well; read them with care.",
        )


def sample_notices(fitted: Fitted, n_obs: int, settings: Settings) -> Iterator[Notice]:
    shape, lags = fitted.moments.shape, fitted.moments.lags
    if n_obs < (
        advised := max(
            3 * minimum_observations(shape, lags, settings.terms, settings.short_run), 50
        )
    ):
        yield Notice(
            "short_sample",
            f"{n_obs} observations are few for {shape[0]} × {shape[1]} series with lags = {lags}; "
            f"under {advised}, relations are easily missed and p-values are rough.",
        )
    if fitted.lag_selection and lags == settings.max_lags:
        yield Notice(
            "at_max_lags",
            f"The chosen lag order is the largest that was tried, {lags}. Raise max_lags.",
        )


def placebo_notices(
    outcome: PlaceboOutcome, fitted: Fitted, settings: Settings
) -> Iterator[Notice]:
    """Say that a relation fails the placebo test, whether or not that lowered the ranks."""
    if outcome.passed == outcome.tested:
        return
    passing = (
        "no relation passes"
        if outcome.passed == NO_COINTEGRATION
        else f"only ranks {outcome.passed} pass"
    )
    finding = (
        f"{passing} the placebo test (p = {max(test.p_value for test in outcome.tests):.2f}): "
        "unrelated series of the same shapes often seem as closely tied."
    )
    if (settings.ranks or fitted.headline) == outcome.passed:
        yield Notice("placebo_lowered_rank", f"The rank test finds {outcome.tested}, but {finding}")
        return
    advice = ""
    if not settings.placebo and settings.ranks is None:
        advice = ' To count only the relations that pass, add the options {"placebo": true}.'
    yield Notice("placebo_failed", f"Of the ranks {outcome.tested}, {finding}{advice}")


def model_notices(chosen: ChosenFit, names: Names) -> Iterator[Notice]:
    ranks, shape = chosen.model.ranks, chosen.model.d.shape
    radius = (chosen.free or chosen).spectral_radius
    rows, columns = chosen.pivots
    yield from _pivot_notice("U3", rows, names.rows)
    yield from _pivot_notice("U4", columns, names.columns)
    if ranks == shape:
        yield Notice(
            "full_rank",
            "Both ranks are full: the model then has no unit root, and describes stationary "
            "series, not cointegrated ones.",
        )
    if radius >= 1:
        part = "short-run terms" if ranks == NO_COINTEGRATION else "relations and short-run terms"
        yield Notice(
            "explosive_fit",
            f"The fitted {part} have a root of modulus {radius:.4g}, so they do not die out: the "
            "fitted model is not I(1), and its forecasts may diverge.",
        )


def _pivot_notice(matrix: str, pivots: tuple[int, ...], names: Sequence[str]) -> Iterator[Notice]:
    if pivots != tuple(range(len(pivots))):
        yield Notice(
            "pivoted",
            f"The top block of {matrix} is nearly singular, so it is normalised on "
            f"{quote_names([names[index] for index in pivots])} instead.",
        )

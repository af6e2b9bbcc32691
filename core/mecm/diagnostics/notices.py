"""The warnings about the optimiser, the sample and the fitted model."""

from collections.abc import Iterator, Sequence

from core.checks import quote_names
from core.mecm.checks import Names
from core.mecm.diagnostics.kronecker_check import KRONECKER_LEVEL, MecmKroneckerCheck
from core.mecm.fitting.parameters import Identified, Ranks
from core.mecm.selection.candidates import NO_COINTEGRATION
from core.mecm.selection.procedure import Fitted, Settings, minimum_observations
from core.types import Notice


def optimiser_notices(fitted: Fitted, ranks: Ranks, settings: Settings) -> Iterator[Notice]:
    candidates = fitted.maxima.candidates
    if settings.optimizer == "gradient_ascent":
        yield Notice(
            "not_a_maximum",
            "Gradient ascent stops short of the maximum, at a point that depends on the data's "
            "units, so its criteria and p-values are not reliable. Use optimizer 'ml' for results.",
        )
    if unfinished := [str(list(c.ranks)) for c in candidates.values() if not c.converged]:
        more = f" and {len(unfinished) - 12} more" if len(unfinished) > 12 else ""
        yield Notice(
            "not_converged",
            f"The likelihood was still rising at the last iteration for ranks "
            f"{', '.join(unfinished[:12])}{more}, so the values there are too low.",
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


def model_notices(
    identified: Identified, names: Names, radius: float, kronecker: MecmKroneckerCheck | None
) -> Iterator[Notice]:
    ranks, shape = identified.parameters.ranks, identified.parameters.d.shape
    yield from _pivot_notice("U3", identified.row_pivots, names.rows)
    yield from _pivot_notice("U4", identified.column_pivots, names.columns)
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
    if kronecker is not None and kronecker.misfit:
        yield _misfit_notice(kronecker, ranks[0] * ranks[1], len(identified.parameters.phi1))


def _misfit_notice(check: MecmKroneckerCheck, rank: int, structured_lags: int) -> Notice:
    findings = []
    if check.p_value < KRONECKER_LEVEL:
        findings.append(
            f"An unrestricted VECM of rank {rank} fits much better: the coefficients or the error "
            "covariance do not split into rows and columns."
        )
    if check.finds_more_relations:
        findings.append(f"An unrestricted VECM finds a cointegration rank above {rank}.")
    advice = "The ranks may mislead; compare with the johansen model on the same series."
    if structured_lags:
        advice += " Try short_run 'unrestricted' too: a wrong short run can pass for relations."
    return Notice("kronecker_misfit", " ".join([*findings, advice]))


def _pivot_notice(matrix: str, pivots: tuple[int, ...], names: Sequence[str]) -> Iterator[Notice]:
    if pivots != tuple(range(len(pivots))):
        yield Notice(
            "pivoted",
            f"The top block of {matrix} is nearly singular, so it is normalised on "
            f"{quote_names([names[index] for index in pivots])} instead.",
        )

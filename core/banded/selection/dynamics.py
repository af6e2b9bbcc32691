"""Choose the numbers of lags and of common drivers, together with the order of the columns."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from core.automatic import is_automatic
from core.banded.analysis import Analysis
from core.banded.options import Options
from core.banded.selection.arrangement import column_order
from core.banded.selection.factors import forecasts_need_more
from core.banded.sizes import Dynamics, most_factors, observations_needed
from core.types import Array, IntArray

_MOST_PASSES = 16


def _is_chosen(options: Options, name: str) -> bool:
    """Whether `lags` or `factors` is to be found. The paper's methods keep the paper's model."""
    left_out = getattr(options, name) is None
    return is_automatic(options, name) and not (left_out and options.is_published)


def resolved_options(options: Options) -> Options:
    """The options with `lags` and `factors` each either a number or "auto"."""
    written = options.written_dynamics
    return replace(
        options,
        lags="auto" if _is_chosen(options, "lags") else written.lags,
        factors="auto" if _is_chosen(options, "factors") else written.factors,
    )


def specified_analysis(
    series: Array, options: Options, *, looks_further: bool = False
) -> tuple[IntArray | slice, Analysis]:
    """The order of the columns, and the analysis in that order with any "auto" dynamics chosen.

    They are chosen from the observations before any holdout, which its forecasts must not see.
    """
    order = column_order(series, options.settings(series.shape))
    earlier = series[: len(series) - options.holdout, order]

    @cache
    def analysis_at(dynamics: Dynamics) -> Analysis:
        return Analysis(
            earlier, options.settings(series.shape, dynamics), looks_further=looks_further
        )

    dynamics = _choose(options, analysis_at)
    settings = options.settings(series.shape, dynamics)
    if options.arrangement == "from_data" and dynamics != options.written_dynamics:
        order = column_order(series, settings)
    elif not options.holdout:
        return order, analysis_at(dynamics)
    return order, Analysis(series[:, order], settings, looks_further=looks_further)


def _choose(options: Options, analysis_at: Callable[[Dynamics], Analysis]) -> Dynamics:
    """The lags and the drivers are tested at a fit, and that fit depends on them. So the two steps
    alternate until they repeat themselves, which data from the paper's model do at once."""
    dynamics, tried = options.written_dynamics, list[Dynamics]()
    first = analysis_at(dynamics)
    n_obs, n_series = first.panel.standard.shape

    def can_carry(lags: int, factors: int) -> bool:
        widest = max(options.max_bandwidth or 1, options.bandwidth or 0)
        needed = observations_needed(widest, Dynamics(lags, factors)) + options.equations - 1
        return bool(needed <= n_obs)

    def factor_limit(lags: int) -> int:
        counts = range(most_factors(n_obs, n_series, lags) + 1)
        return max(count for count in counts if not count or can_carry(lags, count))

    if options.factors == "auto":
        dynamics = Dynamics(dynamics.lags, min(first.strong_shocks, factor_limit(dynamics.lags)))
    while dynamics not in tried and len(tried) < _MOST_PASSES:
        tried.append(dynamics)
        analysis, lags, factors = analysis_at(dynamics), dynamics.lags, dynamics.factors
        if options.lags == "auto":
            counts = range(2, analysis.lags_shown + 1)
            lags = max((count for count in counts if can_carry(count, factors)), default=1)
        if Dynamics(lags, factors) in tried:
            # Where the choice goes round in a circle, too many lags do less harm than too few.
            lags = max(one.lags for one in tried[tried.index(Dynamics(lags, factors)) :])
            # Omitted lags also leave predictable errors, so drivers are added only now.
            if options.factors == "auto" and factors < (limit := factor_limit(lags)):
                factors += analysis.factors_shown > factors or forecasts_need_more(
                    analysis.regression, analysis.pooled_fit, limit
                )
        dynamics = Dynamics(lags, factors)
    return dynamics

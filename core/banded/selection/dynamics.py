"""Choose the numbers of lags and of common drivers, together with the order of the columns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

from core.automatic import is_automatic
from core.banded.analysis import Analysis
from core.banded.diagnostics.misfit import distant_dependence
from core.banded.options import Intervals, Options
from core.banded.selection.arrangement import column_order
from core.banded.selection.factors import forecasts_need_driver, may_have_further_shock
from core.banded.sizes import Dynamics, most_factors, observations_needed
from core.types import Array, IntArray

_MOST_PASSES, _ANALYSES_KEPT = 16, 4


def _is_chosen(options: Options, name: str) -> bool:
    """Whether `lags` or `factors` is to be found. The paper's methods keep the paper's model."""
    left_out = getattr(options, name) is None
    return is_automatic(options, name) and not (left_out and options.is_published)


def resolved_options(options: Options) -> Options:
    """The options with `intervals` decided, and `lags` and `factors` each a number or "auto"."""
    written = options.written_dynamics
    usual: Intervals = "calibrated" if is_automatic(options, "intervals") else "conservative"
    return replace(
        options,
        intervals=options.intervals or usual,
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

    @lru_cache(maxsize=_ANALYSES_KEPT)
    def analysis_at(dynamics: Dynamics) -> Analysis:
        return Analysis(
            earlier, options.settings(series.shape, dynamics), looks_further=looks_further
        )

    dynamics = _Search(options, analysis_at, len(earlier), earlier.shape[1]).choose()
    settings = options.settings(series.shape, dynamics)
    if options.arrangement == "from_data" and dynamics != options.written_dynamics:
        order = column_order(series, settings)
    elif not options.holdout:
        return order, analysis_at(dynamics)
    return order, Analysis(series[:, order], settings, looks_further=looks_further)


@dataclass(frozen=True)
class _Search:
    """The choice of whichever of `lags` and `factors` is "auto", for `n_obs` × `n_series` data."""

    options: Options
    analysis_at: Callable[[Dynamics], Analysis]
    n_obs: int
    n_series: int

    def choose(self) -> Dynamics:
        """The lags and the drivers are tested at a fit, and that fit depends on them. So the two
        steps alternate until they repeat themselves, which data from the paper's model do at once.
        """
        dynamics, tried = self.options.written_dynamics, list[Dynamics]()
        if self.options.factors == "auto":
            strong = self.analysis_at(dynamics).strong_shocks
            dynamics = replace(dynamics, factors=min(strong, self._factor_limit(dynamics.lags)))
        while dynamics not in tried and len(tried) < _MOST_PASSES:
            tried.append(dynamics)
            dynamics = replace(dynamics, lags=self._lags(dynamics))
            if dynamics in tried:
                # Where the choice goes round in a circle, too many lags do less harm than too few.
                dynamics = max(tried[tried.index(dynamics) :], key=lambda one: one.lags)
                # Omitted lags can look like drivers, so these are added only now.
                dynamics = replace(dynamics, factors=self._factors(dynamics))
        return dynamics

    def _lags(self, dynamics: Dynamics) -> int:
        if self.options.lags != "auto":
            return dynamics.lags
        counts = range(2, self.analysis_at(dynamics).lags_shown + 1)
        return max((one for one in counts if self._can_carry(one, dynamics.factors)), default=1)

    def _factors(self, dynamics: Dynamics) -> int:
        """As many drivers as `dynamics` has, or more if its fit shows the need."""
        if self.options.factors != "auto":
            return dynamics.factors
        analysis, factors = self.analysis_at(dynamics), dynamics.factors
        limit = min(self._factor_limit(dynamics.lags), analysis.most_factors)

        def with_factors(count: int) -> Analysis:
            return self.analysis_at(replace(dynamics, factors=count))

        if factors >= limit:
            return factors
        if analysis.factors_shown > factors:
            return factors + 1
        bandwidth = analysis.select("pooled_score").estimate
        if (
            bandwidth
            and may_have_further_shock(analysis.regression)
            and with_factors(factors + 1).select("pooled_score").estimate < bandwidth
        ):
            return factors + 1
        if not factors:
            return int(forecasts_need_driver(analysis.regression, analysis.pooled_fit))
        # Dependence on distant locations is put down to drivers only if enough of them remove it.
        if not distant_dependence(analysis) or distant_dependence(with_factors(limit)):
            return factors
        fewer = range(factors + 1, limit)
        return next((one for one in fewer if not distant_dependence(with_factors(one))), limit)

    def _can_carry(self, lags: int, factors: int) -> bool:
        widest = max(self.options.max_bandwidth or 1, self.options.bandwidth or 0)
        needed = observations_needed(widest, Dynamics(lags, factors)) + self.options.equations - 1
        return needed <= self.n_obs

    def _factor_limit(self, lags: int) -> int:
        counts = range(1, most_factors(self.n_obs, self.n_series, lags) + 1)
        return max((count for count in counts if self._can_carry(lags, count)), default=0)

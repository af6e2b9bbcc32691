"""From a sample and settings to the lag order, the maxima and each method's ranks."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from core.adjustments.terms import Terms
from core.automatic import Auto
from core.errors import NumericalError
from core.mecm.fitting.free_parameters import FreeParameters
from core.mecm.fitting.free_search import FreeSearch
from core.mecm.fitting.free_variances import WeightedFits
from core.mecm.fitting.gradient_ascent import GradientAscent
from core.mecm.fitting.moments import SampleMoments, moments_on_all_observations, sample_moments
from core.mecm.fitting.parameters import Parameters, Ranks
from core.mecm.fitting.search import MultistartSearch
from core.mecm.selection.candidates import (
    NO_COINTEGRATION,
    Maxima,
    free_parameter_count,
    neighbouring_pairs,
    parameter_count,
    rank_pairs,
)
from core.mecm.selection.dynamics import Dynamics, choose_dynamics
from core.mecm.selection.lags import MecmLagRow, select_lags
from core.mecm.selection.methods import (
    Criterion,
    MecmRow,
    Method,
    RankSelection,
    select,
    select_free,
)
from core.mecm.selection.placebo import TablePlacebo
from core.mecm.selection.pruning import MANY_PAIRS, PrunedSearch
from core.mecm.selection.weighted_test import retest_with_weights
from core.types import Array

Optimizer = Literal["ml", "gradient_ascent"]
Pairs = Literal["all", "promising"]
ShortRun = Literal["kronecker", "unrestricted"]

_MOST_DEFAULT_LAGS = 4
# Beyond either size, fitting every pair takes about an hour or 4 GiB. The first counts the columns
# of the data blocks, and the second the values in one filter for each pair; both allow for the
# further lag of the sensitivity. Released results have a row for every pair up to these sizes.
_MOST_COLUMNS_FOR_ALL_PAIRS = 4_300
_MOST_FILTER_VALUES_FOR_ALL_PAIRS = 6_600_000


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options with every default filled in for data of one shape.

    The fields are the options of the same names, and `terms` holds the adjustments. If `lags` is
    None, the order is chosen up to `max_lags`. If `ranks` is None, the first of `methods` chooses
    them.
    """

    methods: tuple[Method, ...]
    lags: int | None
    max_lags: int
    lag_criterion: Criterion
    ranks: Ranks | None
    min_rank: int
    alpha: float
    optimizer: Optimizer
    starts: int
    terms: Terms | None = None
    pairs: Pairs = "all"
    short_run: ShortRun = "kronecker"
    dynamics: Dynamics | Auto = "kronecker"
    placebo: bool = False
    seed: int = 0

    @property
    def most_lags(self) -> int:
        return self.max_lags if self.lags is None else self.lags

    def headline_at(self, lags: int) -> "Settings":
        """Return the settings that run only the first method, at a fixed lag order."""
        return replace(self, methods=self.methods[:1], lags=lags)


@dataclass(frozen=True)
class Fitted:
    """What `fit` returns.

    `moments` is the sample at the chosen lag order, and `maxima` has the paper's model at each pair
    of ranks. Under other `dynamics`, `relaxed` has their fits. `selections` holds each method's
    choice and table under the chosen dynamics. `lag_selection` is empty if the lags were given.
    """

    moments: SampleMoments
    maxima: Maxima
    selections: dict[Method, RankSelection]
    lag_selection: tuple[MecmLagRow, ...]
    dynamics: Dynamics = "kronecker"
    relaxed: FreeSearch | WeightedFits | None = None
    # What the first method found, if the placebo test has lowered its estimate.
    before_placebo: Ranks | None = None
    placebo: TablePlacebo | None = None

    @property
    def headline(self) -> Ranks:
        """The ranks that the first method chose."""
        return next(iter(self.selections.values())).estimate

    def row(self, ranks: Ranks) -> MecmRow:
        """Describe a pair that has been fitted under the chosen dynamics."""
        candidate = (self.relaxed or self.maxima).candidates[ranks]
        count = free_parameter_count if self.dynamics == "free" else parameter_count
        return MecmRow(ranks, candidate.log_likelihood, count(self.moments, ranks))

    def kronecker_fit(self, ranks: Ranks) -> Parameters:
        """Return the paper's model at `ranks`, and fit it first if that pair was skipped."""
        if ranks not in self.maxima.candidates and isinstance(self.maxima, MultistartSearch):
            self.maxima.extend([ranks])
            self.maxima.polish(ranks)
        return self.maxima.parameters(ranks)

    def free_fit(self, ranks: Ranks) -> FreeParameters | None:
        """Return the model at `ranks` under the chosen dynamics, unless they are the paper's."""
        if isinstance(self.relaxed, WeightedFits) and ranks not in self.relaxed.candidates:
            self.relaxed.fit(self.kronecker_fit(ranks))
        return None if self.relaxed is None else self.relaxed.parameters(ranks)


def minimum_observations(
    shape: tuple[int, int], lags: int, terms: Terms | None = None, short_run: ShortRun = "kronecker"
) -> int:
    """Count the observations needed so that no combination of rows or columns is fitted exactly."""
    regressors = (terms or Terms()).regressors(lags)
    each_lag = shape[0] * shape[1] + 2 if short_run == "unrestricted" else max(shape) + 2
    return (
        lags * each_lag
        + 2 * (max(shape) + 2)
        + len(regressors.unrestricted_names + regressors.restricted_names)
    )


def default_max_lags(
    n_obs: int,
    shape: tuple[int, int],
    terms: Terms | None = None,
    short_run: ShortRun = "kronecker",
) -> int:
    """Allow up to 4 lags, as long as the sample is twice as long as the order needs."""
    orders = range(_MOST_DEFAULT_LAGS + 1)
    return max(
        (p for p in orders if n_obs >= 2 * minimum_observations(shape, p, terms, short_run)),
        default=0,
    )


def default_starts(shape: tuple[int, int]) -> int:
    """Use fewer starts for each pair where there are many pairs, since they share their maxima."""
    if min(shape) == 1:
        # A single row or column is one reduced-rank regression, which has one maximum.
        return 0
    return min(max(288 // (shape[0] * shape[1]), 2), 24)


def default_pairs(shape: tuple[int, int], settings: Settings) -> Pairs:
    """Fit all pairs up to about 34 × 34 or 1 × 118 series without lags, and fewer with lags."""
    n_series = shape[0] * shape[1]
    lags = min(settings.max_lags, 1) if settings.lags is None else settings.lags
    is_small = (
        n_series * (lags + 3) <= _MOST_COLUMNS_FOR_ALL_PAIRS
        and n_series * max(shape) ** 2 * (lags + 4) <= _MOST_FILTER_VALUES_FOR_ALL_PAIRS
    )
    return "all" if is_small or settings.optimizer != "ml" else "promising"


def fit(series: Array, settings: Settings) -> Fitted:
    """Choose the lags, maximise the likelihood at each pair of ranks, and apply each method.

    `series` is time × rows × columns, in levels. Unlike `estimate`, this does not check the data,
    and gives no warnings, standard errors or forecast.

    >>> from core.mecm.options import Options
    >>> series = simulate(shape=(2, 3), ranks=(1, 2))
    >>> fit(series, Options(lags=0).settings(series.shape)).headline
    (1, 2)
    """
    with numerical_guard():
        moments = _moments(series, settings)
        pairs = rank_pairs(moments.shape)
        lag_rows: tuple[MecmLagRow, ...] = ()
        if settings.lags is None and settings.max_lags:
            lags, lag_rows = select_lags(
                moments,
                settings.lag_criterion,
                [settings.ranks] if settings.ranks else _allowed(moments, settings),
                starts=settings.starts,
            )
            own = moments_on_all_observations(moments, series, lags, settings.terms)
            moments = replace(own, free_lags=moments.free_lags)
        if settings.pairs == "promising":
            maxima: Maxima = _promising(moments, settings)
        else:
            maxima = _maximise(moments, pairs, settings)
        selections = {
            method: select(
                method, maxima, moments, min_rank=settings.min_rank, alpha=settings.alpha
            )
            for method in settings.methods
        }
        fitted = Fitted(moments, maxima, selections, lag_rows)
        if settings.dynamics != "auto":
            fitted = with_dynamics(fitted, settings.dynamics, settings)
        else:
            # Series that are nearly collinear may allow no freer fit. The paper's then stands.
            with suppress(np.linalg.LinAlgError, FloatingPointError):
                dynamics = choose_dynamics(moments, maxima.parameters(_reference(fitted, settings)))
                fitted = with_dynamics(fitted, dynamics, settings)
        return _with_placebo(series, fitted, settings) if settings.placebo else fitted


def placebo_of(series: Array, fitted: Fitted, settings: Settings) -> TablePlacebo:
    """Prepare the placebo tests of the sample, unless `fitted` already has them."""
    if fitted.placebo:
        return fitted.placebo
    ranks = _reference(fitted, settings)
    model = fitted.free_fit(ranks) or fitted.kronecker_fit(ranks)
    return TablePlacebo(series, settings.terms, model, settings.alpha, settings.seed)


def passing_ranks(placebo: TablePlacebo, ranks: Ranks, settings: Settings) -> Ranks:
    """Lower `ranks` to those whose relations pass the placebo test, but not below `min_rank`."""
    passed = placebo.outcome(ranks).passed
    return max(passed[0], settings.min_rank), max(passed[1], settings.min_rank)


def _with_placebo(series: Array, fitted: Fitted, settings: Settings) -> Fitted:
    placebo, (method, found) = (
        placebo_of(series, fitted, settings),
        next(iter(fitted.selections.items())),
    )
    ranks = passing_ranks(placebo, found.estimate, settings)
    if ranks == found.estimate:
        return replace(fitted, placebo=placebo)
    selections = fitted.selections | {method: replace(found, estimate=ranks)}
    return replace(fitted, selections=selections, before_placebo=found.estimate, placebo=placebo)


def with_dynamics(fitted: Fitted, dynamics: Dynamics, settings: Settings) -> Fitted:
    """From the fits of the paper's model, choose the ranks again under other dynamics."""
    moments, selections = fitted.moments, dict(fitted.selections)
    if dynamics == "free":
        search = FreeSearch(moments, rank_pairs(moments.shape), starts=settings.starts)
        for method in selections:
            selections[method] = select_free(
                method, search, moments, min_rank=settings.min_rank, alpha=settings.alpha
            )
        return replace(fitted, selections=selections, dynamics=dynamics, relaxed=search)
    if dynamics == "free_variances":
        fits = WeightedFits(moments, fitted.kronecker_fit(_reference(fitted, settings)))
        if tested := selections.get("pooled_trace"):
            selections["pooled_trace"] = retest_with_weights(
                tested, fits, moments, fitted.kronecker_fit, settings.alpha
            )
        return replace(fitted, selections=selections, dynamics=dynamics, relaxed=fits)
    return fitted


def _reference(fitted: Fitted, settings: Settings) -> Ranks:
    """Return the ranks at which the residuals of the paper's model are judged."""
    return settings.ranks or fitted.headline


def headline_ranks(series: Array, settings: Settings, guess: Ranks) -> Ranks:
    """Return only the first method's choice, at given lags and before any placebo test.

    No table is needed, so large tables skip the pairs that cannot win, starting near `guess`.
    """
    settings = replace(settings, placebo=False)
    method, is_large = settings.methods[0], series[0].size >= MANY_PAIRS
    if settings.dynamics == "free":
        with numerical_guard():
            moments = _moments(series, settings)
            pairs = [] if method == "pooled_trace" else rank_pairs(moments.shape)
            search = FreeSearch(moments, pairs, starts=settings.starts)
            return select_free(
                method, search, moments, min_rank=settings.min_rank, alpha=settings.alpha
            ).estimate
    if not is_large or settings.optimizer != "ml":
        return fit(series, settings).headline
    if settings.dynamics != "kronecker":
        return fit(series, replace(settings, pairs="promising")).headline
    with numerical_guard():
        return _pruning(_moments(series, settings), settings, guess).choice(method)


def fit_near(series: Array, ranks: Ranks, settings: Settings) -> Parameters | FreeParameters:
    """Fit the model at `ranks`, searching only them and the pairs that differ from them by one."""
    with numerical_guard():
        moments = _moments(series, settings)
        pairs = neighbouring_pairs(moments.shape, [ranks])
        if settings.dynamics == "free":
            return FreeSearch(moments, pairs, starts=settings.starts).parameters(ranks)
        parameters = _maximise(moments, pairs, settings).parameters(ranks)
        if settings.dynamics != "free_variances":
            return parameters
        fits = WeightedFits(moments, parameters)
        fits.fit(parameters)
        return fits.parameters(ranks)


@contextmanager
def numerical_guard() -> Iterator[None]:
    """Turn overflow and singular matrices into an error that names the likely causes."""
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            yield
    except (np.linalg.LinAlgError, FloatingPointError) as error:
        raise NumericalError(
            "degenerate_fit",
            "The likelihood could not be maximised: the series are explosive, or some "
            "combination of them is almost exactly predictable.",
        ) from error


def _moments(series: Array, settings: Settings) -> SampleMoments:
    moments = sample_moments(series, settings.most_lags, settings.terms)
    return replace(moments, free_lags=settings.short_run == "unrestricted")


def _allowed(moments: SampleMoments, settings: Settings) -> list[Ranks]:
    return [ranks for ranks in rank_pairs(moments.shape) if min(ranks) >= settings.min_rank]


def _pruning(moments: SampleMoments, settings: Settings, guess: Ranks) -> PrunedSearch:
    allowed = _allowed(moments, settings)
    return PrunedSearch(moments, allowed, starts=settings.starts, alpha=settings.alpha, guess=guess)


def _promising(moments: SampleMoments, settings: Settings) -> MultistartSearch:
    """Search the pairs that some method could choose.

    The reported pair is searched beside its neighbours. They can raise its maximum or change the
    choice, so that is repeated until the choice stays.
    """
    pruning, searched = _pruning(moments, settings, settings.ranks or NO_COINTEGRATION), set()
    while (ranks := settings.ranks or pruning.choice(settings.methods[0])) not in searched:
        pruning.search_around(ranks)
        searched.add(ranks)
    for method in settings.methods:
        pruning.choice(method)
    pruning.search.polish(settings.ranks or pruning.choice(settings.methods[0]))
    return pruning.search


def _maximise(moments: SampleMoments, pairs: list[Ranks], settings: Settings) -> Maxima:
    if settings.optimizer == "gradient_ascent":
        return GradientAscent(moments, pairs)
    return MultistartSearch(moments, pairs, starts=settings.starts)

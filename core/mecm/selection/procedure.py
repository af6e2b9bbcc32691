"""From a sample and settings to the lag order, the maxima and each method's ranks."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from core.adjustments.terms import Terms
from core.errors import NumericalError
from core.mecm.fitting.gradient_ascent import GradientAscent
from core.mecm.fitting.moments import Moments, own_sample, sample_moments
from core.mecm.fitting.parameters import Parameters, Ranks
from core.mecm.fitting.search import Search
from core.mecm.selection.candidates import NO_COINTEGRATION, Maxima, pairs_near, rank_pairs
from core.mecm.selection.lags import MecmLagRow, select_lags
from core.mecm.selection.methods import Criterion, Method, Selection, select
from core.mecm.selection.pruning import MANY_PAIRS, Pruning
from core.types import Array

Optimizer = Literal["ml", "gradient_ascent"]
Pairs = Literal["all", "promising"]
ShortRun = Literal["kronecker", "unrestricted"]

_MOST_DEFAULT_LAGS = 4


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`lags` of None are chosen up to `max_lags`; `ranks` of None by the first of `methods`."""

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

    @property
    def most_lags(self) -> int:
        return self.max_lags if self.lags is None else self.lags

    def headline_at(self, lags: int) -> "Settings":
        return replace(self, methods=self.methods[:1], lags=lags)


@dataclass(frozen=True)
class Fitted:
    """What `fit` returns."""

    moments: Moments
    maxima: Maxima
    selections: dict[Method, Selection]
    lag_selection: tuple[MecmLagRow, ...]

    @property
    def headline(self) -> Ranks:
        return next(iter(self.selections.values())).estimate


def fewest_observations(
    shape: tuple[int, int], lags: int, terms: Terms | None = None, short_run: ShortRun = "kronecker"
) -> int:
    """Enough that no combination of rows or of columns can be fitted exactly."""
    regressors = (terms or Terms()).regressors(lags)
    each_lag = shape[0] * shape[1] + 2 if short_run == "unrestricted" else max(shape) + 2
    return (
        lags * each_lag + 2 * (max(shape) + 2) + len(regressors.free_names + regressors.tied_names)
    )


def default_max_lags(
    n_obs: int,
    shape: tuple[int, int],
    terms: Terms | None = None,
    short_run: ShortRun = "kronecker",
) -> int:
    """Up to 4, while the sample is at least twice as long as the order needs."""
    orders = range(_MOST_DEFAULT_LAGS + 1)
    return max(
        (p for p in orders if n_obs >= 2 * fewest_observations(shape, p, terms, short_run)),
        default=0,
    )


def default_starts(shape: tuple[int, int]) -> int:
    """Fewer for each pair where there are many pairs, since neighbours share their maxima."""
    if min(shape) == 1:
        # A single row or column is one reduced-rank regression, which has one maximum.
        return 0
    return min(max(288 // (shape[0] * shape[1]), 2), 24)


def default_pairs(n_obs: int, shape: tuple[int, int], settings: Settings) -> Pairs:
    """All, wherever release 1.0.0 gave a row for each. It refused what it forecast to take over
    an hour or 4 GiB, with both neighbouring lag orders; these are floors on its forecasts."""
    size, starts = shape[0] * shape[1], settings.starts
    lags = min(settings.max_lags, 1) if settings.lags is None else settings.lags
    seconds = memory = 0.0
    for order, most in ((lags, settings.most_lags), (lags + 1, lags + 1), (lags + 1, lags + 1)):
        sides, width = [(order + 2) * side for side in shape], (most + 2) * size
        sweep = sum(3e-8 * n**2 + 4e-10 * n**3 for n in sides) + 2e-10 * ((order + 2) * size) ** 2
        seconds += size * (8 * starts + (200 if min(shape) > 1 else 30)) * sweep
        filters = (order + 3) * max(shape) ** 2 * (size + 1) * (starts + 20)
        moments = width * (width + min(n_obs, 9 * width))
        memory = max(memory, 32 * (filters + moments) + 24 * n_obs * size + 2e7)
    refused = seconds > 3600 or memory > 2**32
    return "promising" if refused and settings.optimizer == "ml" else "all"


def fit(series: Array, settings: Settings) -> Fitted:
    """The maxima and each method's ranks alone, for usable time × rows × columns.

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
            own = own_sample(moments, series, lags, settings.terms)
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
    return Fitted(moments, maxima, selections, lag_rows)


def headline(series: Array, settings: Settings, guess: Ranks) -> Ranks:
    """The first method's choice at given lags. It needs no table, so hopeless pairs are skipped."""
    if series[0].size < MANY_PAIRS or settings.optimizer != "ml":
        return fit(series, settings).headline
    with numerical_guard():
        return _pruning(_moments(series, settings), settings, guess).choice(settings.methods[0])


def fit_near(series: Array, ranks: Ranks, settings: Settings) -> Parameters:
    """The parameters at `ranks`, searching only the pairs that differ from them by one."""
    with numerical_guard():
        moments = _moments(series, settings)
        return _maximise(moments, pairs_near(moments.shape, [ranks]), settings).parameters(ranks)


@contextmanager
def numerical_guard() -> Iterator[None]:
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            yield
    except (np.linalg.LinAlgError, FloatingPointError) as error:
        raise NumericalError(
            "degenerate_fit",
            "The likelihood could not be maximised: the series are explosive, or some "
            "combination of them is almost exactly predictable.",
        ) from error


def _moments(series: Array, settings: Settings) -> Moments:
    moments = sample_moments(series, settings.most_lags, settings.terms)
    return replace(moments, free_lags=settings.short_run == "unrestricted")


def _allowed(moments: Moments, settings: Settings) -> list[Ranks]:
    return [ranks for ranks in rank_pairs(moments.shape) if min(ranks) >= settings.min_rank]


def _pruning(moments: Moments, settings: Settings, guess: Ranks) -> Pruning:
    allowed = _allowed(moments, settings)
    return Pruning(moments, allowed, starts=settings.starts, alpha=settings.alpha, guess=guess)


def _promising(moments: Moments, settings: Settings) -> Search:
    """A reported pair's neighbours can raise its maximum, or change the choice."""
    pruning, surrounded = _pruning(moments, settings, settings.ranks or NO_COINTEGRATION), set()
    while (ranks := settings.ranks or pruning.choice(settings.methods[0])) not in surrounded:
        pruning.surround(ranks)
        surrounded.add(ranks)
    for method in settings.methods:
        pruning.choice(method)
    pruning.search.polish(settings.ranks or pruning.choice(settings.methods[0]))
    return pruning.search


def _maximise(moments: Moments, pairs: list[Ranks], settings: Settings) -> Maxima:
    if settings.optimizer == "gradient_ascent":
        return GradientAscent(moments, pairs)
    return Search(moments, pairs, starts=settings.starts)

"""From a sample and settings to the lag order, the maxima and each method's ranks."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from core.adjustments.terms import Terms
from core.errors import NumericalError
from core.mecm.candidates import Maxima, pairs_near, rank_pairs
from core.mecm.gradient_ascent import GradientAscent
from core.mecm.lags import MecmLagRow, select_lags
from core.mecm.moments import Moments, own_sample, sample_moments
from core.mecm.parameters import Parameters, Ranks
from core.mecm.search import Search
from core.mecm.selection import Criterion, Method, Selection, select
from core.types import Array

Optimizer = Literal["ml", "gradient_ascent"]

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


def fewest_observations(shape: tuple[int, int], lags: int, terms: Terms | None = None) -> int:
    """Enough that no combination of rows or of columns can be fitted exactly."""
    regressors = (terms or Terms()).regressors(lags)
    return (lags + 2) * (max(shape) + 2) + len(regressors.free_names + regressors.tied_names)


def default_max_lags(n_obs: int, shape: tuple[int, int], terms: Terms | None = None) -> int:
    """Up to 4, while the sample is at least twice as long as the order needs."""
    orders = range(_MOST_DEFAULT_LAGS + 1)
    return max((p for p in orders if n_obs >= 2 * fewest_observations(shape, p, terms)), default=0)


def default_starts(shape: tuple[int, int]) -> int:
    """Fewer for each pair where there are many pairs, since neighbours share their maxima."""
    if min(shape) == 1:
        # A single row or column is one reduced-rank regression, which has one maximum.
        return 0
    return min(max(288 // (shape[0] * shape[1]), 2), 24)


def fit(series: Array, settings: Settings) -> Fitted:
    """The maxima and each method's ranks alone, for usable time × rows × columns.

    >>> from core.mecm.options import Options
    >>> series = simulate(shape=(2, 3), ranks=(1, 2))
    >>> fit(series, Options(lags=0).settings(series.shape)).headline
    (1, 2)
    """
    with numerical_guard():
        moments = sample_moments(series, settings.most_lags, settings.terms)
        pairs = rank_pairs(moments.shape)
        lag_rows: tuple[MecmLagRow, ...] = ()
        if settings.lags is None and settings.max_lags:
            allowed = [ranks for ranks in pairs if min(ranks) >= settings.min_rank]
            lags, lag_rows = select_lags(
                moments,
                settings.lag_criterion,
                [settings.ranks] if settings.ranks else allowed,
                starts=settings.starts,
            )
            moments = own_sample(moments, series, lags, settings.terms)
        maxima = _maximise(moments, pairs, settings)
        selections = {
            method: select(
                method, maxima, moments, min_rank=settings.min_rank, alpha=settings.alpha
            )
            for method in settings.methods
        }
    return Fitted(moments, maxima, selections, lag_rows)


def fit_near(series: Array, ranks: Ranks, settings: Settings) -> Parameters:
    """The parameters at `ranks`, searching only the pairs that differ from them by one."""
    with numerical_guard():
        moments = sample_moments(series, settings.most_lags, settings.terms)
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


def _maximise(moments: Moments, pairs: list[Ranks], settings: Settings) -> Maxima:
    if settings.optimizer == "gradient_ascent":
        return GradientAscent(moments, pairs)
    return Search(moments, pairs, starts=settings.starts)

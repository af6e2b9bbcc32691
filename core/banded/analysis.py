"""Choose a bandwidth and fit the coefficients, by any of the methods and estimators."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from core.banded.fitting.drivers import with_drivers
from core.banded.fitting.fitted import FittedProcess
from core.banded.fitting.likelihood import penalised_likelihood
from core.banded.fitting.limited_information import limited_information
from core.banded.fitting.regression import Regression
from core.banded.fitting.trends import Weighting, is_short_trend, is_trending, trend_weighting
from core.banded.fitting.yule_walker import reduced_equations, sample_equations, yule_walker
from core.banded.options import Method, Settings
from core.banded.panel import Panel
from core.banded.process import Process
from core.banded.selection.factors import count_strong_shocks, errors_need_more
from core.banded.selection.lags import last_significant_lag
from core.banded.selection.pooled_score import (
    PooledScore,
    farthest_significant,
    first_pass,
    pooled_score,
)
from core.banded.selection.ratio import RatioRule, ratio_rule, residual_sums
from core.banded.selection.scores import distance_scores
from core.banded.sizes import affordable_bandwidth, most_factors, most_lags
from core.types import Array

# The changes of `max_bandwidth` for which the choice is made again, to show its sensitivity.
SENSITIVITY_STEPS = (-4, -2, 2)
# This floor keeps fourth powers from underflowing. Far above it a column already has no weight.
_SMALLEST_RELATIVE_UNIT = 1e-60


class Analysis:
    """One panel under one set of settings. What several steps need is computed once."""

    def __init__(self, series: Array, settings: Settings, *, looks_further: bool = False) -> None:
        """`series` is time × locations, in the order of the model."""
        self.panel = Panel.of(series, settings.periods)
        self.regression = Regression.of(self.panel.standard, settings.dynamics)
        self.settings = settings
        # `select` can go this far, which is beyond `max_bandwidth` if `looks_further`.
        self.reach = settings.max_bandwidth
        if looks_further:
            affordable = affordable_bandwidth(len(series), series.shape[1], settings.dynamics)
            self.reach = max(min(self.reach + max(SENSITIVITY_STEPS), affordable), self.reach)
        self._likelihood_fits: dict[int, FittedProcess] = {}
        self._selections: dict[tuple[Method, int], PooledScore | RatioRule] = {}

    @property
    def bandwidth(self) -> int:
        """The fixed bandwidth, or else the first method's choice."""
        fixed = self.settings.bandwidth
        return self.select(self.settings.methods[0]).estimate if fixed is None else fixed

    def select(self, method: Method, max_bandwidth: int | None = None) -> PooledScore | RatioRule:
        limit = max_bandwidth or self.settings.max_bandwidth
        if (method, limit) not in self._selections:
            offset = self.settings.ratio_constant / len(self.panel.standard)
            self._selections[method, limit] = (
                ratio_rule(self._residual_sums[:, : limit + 1], offset)
                if method == "ratio"
                else pooled_score(self.regression, self._scores[:, :limit], self.likelihood_fit)
            )
        return self._selections[method, limit]

    def fit(self, bandwidth: int) -> FittedProcess:
        """The whole model: the bands by the settings' estimator, and the drivers' effect."""
        match self.settings.estimator:
            case "penalised_likelihood":
                fit = self.likelihood_fit(bandwidth)
            case "limited_information":
                fit = limited_information(self.given_shocks, bandwidth)
            case _:
                fit = self._published_fit(bandwidth)
        return with_drivers(fit, self.regression)

    def likelihood_fit(self, bandwidth: int) -> FittedProcess:
        """The bands alone, by the recommended estimator."""
        if bandwidth not in self._likelihood_fits:
            fit = penalised_likelihood(self.regression, bandwidth, self._weighting)
            self._likelihood_fits[bandwidth] = fit
        return self._likelihood_fits[bandwidth]

    @property
    def pooled_fit(self) -> FittedProcess:
        """The bands at the recommended bandwidth, by the recommended estimator."""
        return self.likelihood_fit(self.select("pooled_score").estimate)

    @cached_property
    def lags_shown(self) -> int:
        """The number of lags that the data show beside the settings' drivers."""
        n_obs, n_series = self.panel.standard.shape
        factors = self.settings.dynamics.factors
        limit = 1 if self._is_short_trend else most_lags(n_obs, n_series, factors)
        if limit < max(self.settings.dynamics.lags, 2):
            return min(limit, self.settings.dynamics.lags)
        return last_significant_lag(self.given_shocks, self.pooled_fit, limit)

    @cached_property
    def strong_shocks(self) -> int:
        """The number of common shocks that the data show before any fit."""
        return count_strong_shocks(self.panel.standard, self.most_factors)

    @cached_property
    def factors_shown(self) -> int:
        """The number of drivers whose shocks the data show, and at least that of the settings."""
        factors = self.settings.dynamics.factors
        if factors < self.strong_shocks or factors >= self.most_factors:
            return max(factors, self.strong_shocks)
        return factors + errors_need_more(self.regression, self.pooled_fit)

    @cached_property
    def given_shocks(self) -> Regression:
        """The regression with the drivers' present shocks projected out too.

        Principal components measure the drivers with error, which leaves a trace of the past in
        every row. The shocks of a pilot fit contain that trace, and so remove it.
        """
        if not self.settings.dynamics.factors:
            return self.regression
        scores = distance_scores(self.regression, self.settings.max_bandwidth)
        pilot = self.likelihood_fit(farthest_significant(first_pass(scores)))
        return replace(self.regression, shocks=pilot.common_shocks(self.regression))

    @property
    def most_factors(self) -> int:
        """The limit of the automatic choice of drivers, beside the settings' lags."""
        (n_obs, n_series), lags = self.panel.standard.shape, self.settings.dynamics.lags
        return 0 if self._is_short_trend else most_factors(n_obs, n_series, lags)

    @cached_property
    def _is_short_trend(self) -> bool:
        return is_short_trend(self.panel.standard)

    def _published_fit(self, bandwidth: int) -> FittedProcess:
        """As published, these estimators weight their equations by the columns' own units."""
        units = np.maximum(self.panel.scale / self.panel.scale.max(), _SMALLEST_RELATIVE_UNIT)
        series = self.panel.standard * units
        if self.settings.estimator == "yule_walker":
            a, b = yule_walker(sample_equations(series, self.settings.equations), bandwidth)
        else:
            a, b = reduced_equations(series, bandwidth, self.settings.kept_equations)
        return FittedProcess(Process(a, b).rescaled(1 / units), np.zeros(len(a)))

    @cached_property
    def _residual_sums(self) -> Array:
        equations = sample_equations(self.panel.standard, self.settings.equations)
        return residual_sums(equations, self.reach)

    @cached_property
    def _scores(self) -> Array:
        return distance_scores(self.given_shocks, self.reach) * self.panel.unused_share

    @cached_property
    def _weighting(self) -> Weighting | None:
        series = self.panel.standard
        return trend_weighting(series) if self.settings.reweight and is_trending(series) else None

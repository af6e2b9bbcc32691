"""Choose a bandwidth and fit the coefficients, by any of the methods and estimators."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.adjustments.seasonal_pattern import Pattern, fit_pattern
from core.banded import bands
from core.banded.fitting.likelihood import penalised_likelihood
from core.banded.fitting.limited_information import limited_information
from core.banded.fitting.trends import Weighting, is_trending, trend_weighting
from core.banded.fitting.yule_walker import (
    RatioRule,
    ratio_rule,
    reduced_equations,
    residual_sums,
    sample_equations,
    yule_walker,
)
from core.banded.options import Method, Settings
from core.banded.process import Fit, Process
from core.banded.selection.pooled_score import PooledScore, pooled_score
from core.banded.selection.scores import distance_scores
from core.checks import standardise
from core.types import Array

Selection = PooledScore | RatioRule

# Keeps fourth powers from underflowing. Far above it a column already has no weight.
_SMALLEST_RELATIVE_UNIT = 1e-60


@dataclass(frozen=True)
class Panel:
    """Time × locations as `pattern + mean + scale * standard`. All fitting works on `standard`."""

    standard: Array
    mean: Array
    scale: Array
    pattern: Pattern

    @classmethod
    def of(cls, series: Array, period: int = 1) -> "Panel":
        pattern = Pattern(np.zeros_like(series[:1]), 0)
        if period > 1:
            pattern = fit_pattern(series, period)
            series = series - pattern.at(0, len(series))
        standard = standardise(series)
        scale = np.ptp(series, axis=0) / np.ptp(standard, axis=0)
        return cls(standard, series.mean(axis=0), scale, pattern)

    @property
    def freedom(self) -> float:
        """The share of the observations that the pattern has not used up."""
        return 1 - self.pattern.n_parameters / len(self.standard)

    def continued(self, steps: Array) -> Array:
        """Standardised steps after the last observation, in the data's units."""
        n_obs = len(self.standard)
        return self.pattern.at(n_obs, n_obs + len(steps)) + self.mean + self.scale * steps

    def in_own_units(self, process: Process) -> Process:
        return process.rescaled(self.scale)

    def standard_errors(self, fit: Fit) -> tuple[Array, Array] | tuple[None, None]:
        """Of A and B in the data's units, where the fit has any."""
        errors = fit.curvature.standard_errors(fit.process.a) if fit.curvature else None
        if errors is None:
            return None, None
        a, b = (bands.rescaled(band / np.sqrt(self.freedom), self.scale) for band in errors)
        return a, b

    def intercept_in_own_units(self, fit: Fit) -> Array:
        level = self.mean / self.scale
        from_level: Array = fit.process.errors(np.stack([level, level]))[0]
        return self.scale * (fit.intercept + from_level)

    def forecast(self, fit: Fit) -> Array:
        """The next observation, in the data's units."""
        return np.asarray(self.continued(fit.forecast(self.standard[-1])[None])[0])


class Analysis:
    """One panel under one set of settings. What several steps need is computed once."""

    def __init__(self, series: Array, settings: Settings, *, reach: int = 0) -> None:
        """`reach` lets `select` go beyond the settings' `max_bandwidth`."""
        self.panel = Panel.of(series, settings.period)
        self.settings = settings
        self.reach = max(reach, settings.max_bandwidth)
        self._likelihood_fits: dict[int, Fit] = {}
        self._selections: dict[tuple[Method, int], Selection] = {}

    @property
    def bandwidth(self) -> int:
        fixed = self.settings.bandwidth
        return self.select(self.settings.methods[0]).estimate if fixed is None else fixed

    def select(self, method: Method, max_bandwidth: int | None = None) -> Selection:
        limit = max_bandwidth or self.settings.max_bandwidth
        if (method, limit) not in self._selections:
            series = self.panel.standard
            self._selections[method, limit] = (
                ratio_rule(self._rss[:, : limit + 1], self.settings.ratio_constant / len(series))
                if method == "ratio"
                else pooled_score(series, self._scores[:, :limit], self.likelihood_fit)
            )
        return self._selections[method, limit]

    def fit(self, bandwidth: int) -> Fit:
        match self.settings.estimator:
            case "penalised_likelihood":
                return self.likelihood_fit(bandwidth)
            case "limited_information":
                return limited_information(self.panel.standard, bandwidth)
            case _:
                return self._published_fit(bandwidth)

    def likelihood_fit(self, bandwidth: int) -> Fit:
        if bandwidth not in self._likelihood_fits:
            fit = penalised_likelihood(self.panel.standard, bandwidth, self._weighting)
            self._likelihood_fits[bandwidth] = fit
        return self._likelihood_fits[bandwidth]

    def _published_fit(self, bandwidth: int) -> Fit:
        """As published, these weight their equations by the columns' own units."""
        units = np.maximum(self.panel.scale / self.panel.scale.max(), _SMALLEST_RELATIVE_UNIT)
        series = self.panel.standard * units
        if self.settings.estimator == "yule_walker":
            a, b = yule_walker(sample_equations(series, self.settings.equations), bandwidth)
        else:
            a, b = reduced_equations(series, bandwidth, self.settings.kept_equations)
        return Fit(Process(a, b).rescaled(1 / units), np.zeros(len(a)))

    @cached_property
    def _rss(self) -> Array:
        equations = sample_equations(self.panel.standard, self.settings.equations)
        return residual_sums(equations, self.reach)

    @cached_property
    def _scores(self) -> Array:
        return distance_scores(self.panel.standard, self.reach) * self.panel.freedom

    @cached_property
    def _weighting(self) -> Weighting | None:
        series = self.panel.standard
        return trend_weighting(series) if self.settings.reweight and is_trending(series) else None

"""Choose a bandwidth and fit the coefficients, by any of the methods and estimators."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.banded import yule_walker
from core.banded.likelihood import penalised_likelihood
from core.banded.pooled_score import PooledScore, pooled_score
from core.banded.process import Fit, Process
from core.banded.settings import Method, Settings
from core.checks import standardise
from core.types import Array

Selection = PooledScore | yule_walker.RatioRule


@dataclass(frozen=True)
class Panel:
    """Time × locations as `mean + scale * standard`. All fitting works on `standard`."""

    standard: Array
    mean: Array
    scale: Array

    @classmethod
    def of(cls, series: Array) -> "Panel":
        standard = standardise(series)
        return cls(standard, series.mean(axis=0), np.ptp(series, axis=0) / np.ptp(standard, axis=0))

    def in_own_units(self, process: Process) -> Process:
        return process.rescaled(self.scale)

    def intercept_in_own_units(self, fit: Fit) -> Array:
        level = self.mean / self.scale
        return self.scale * (fit.intercept + fit.process.errors(np.stack([level, level]))[0])

    def forecast(self, fit: Fit) -> Array:
        """The next observation, in the data's units."""
        return self.mean + self.scale * fit.forecast(self.standard[-1])


class Analysis:
    """One panel under one set of settings. Each selection and fit is made once, when asked for."""

    def __init__(self, series: Array, settings: Settings) -> None:
        self.panel = Panel.of(series)
        self.settings = settings
        self._likelihood_fits: dict[int, Fit] = {}

    def select(self, method: Method, max_bandwidth: int) -> Selection:
        series, settings = self.panel.standard, self.settings
        if method == "ratio":
            return yule_walker.ratio_rule(
                series,
                max_bandwidth=max_bandwidth,
                constant=settings.ratio_constant,
                equations=settings.equations,
            )
        return pooled_score(series, max_bandwidth=max_bandwidth)

    @cached_property
    def bandwidth(self) -> int:
        settings = self.settings
        if settings.bandwidth is not None:
            return settings.bandwidth
        return self.select(settings.methods[0], settings.max_bandwidth).estimate

    def fit(self, bandwidth: int) -> Fit:
        if self.settings.estimator == "penalised_likelihood":
            return self.likelihood_fit(bandwidth)
        # The published estimators weight their equations by the columns' own units.
        relative = self.panel.scale / self.panel.scale.max()
        relative = np.maximum(relative, 1e-60)
        series = self.panel.standard * relative
        if self.settings.estimator == "yule_walker":
            equations = yule_walker.sample_equations(series, self.settings.equations)
            a, b = yule_walker.yule_walker(equations, bandwidth)
        else:
            kept = self.settings.kept_equations or yule_walker.reduced_equation_count(*series.shape)
            a, b = yule_walker.reduced_equations(series, bandwidth, kept)
        return Fit(Process(a, b).rescaled(1 / relative), np.zeros(len(a)))

    def likelihood_fit(self, bandwidth: int) -> Fit:
        if bandwidth not in self._likelihood_fits:
            self._likelihood_fits[bandwidth] = penalised_likelihood(self.panel.standard, bandwidth)
        return self._likelihood_fits[bandwidth]

"""Samples like the data, from the model fitted at a candidate bandwidth."""

from collections.abc import Iterable

import numpy as np

from core.banded.estimation import Analysis
from core.banded.process import Process


def recovered_bandwidths(
    analysis: Analysis, candidate: int, generators: Iterable[np.random.Generator]
) -> list[int]:
    """The headline method's estimate on one sample from each generator.

    Whole rows of residuals are drawn, with random signs, which keeps their correlation across
    locations. The penalised likelihood is used whatever the estimator, since it is the one whose
    fits are stable enough to simulate.
    """
    series, fit = analysis.panel.standard, analysis.likelihood_fit(candidate)
    residuals = fit.residuals(series)
    process = Process(fit.process.a, fit.process.b / max(fit.process.spectral_radius(), 1))
    found = []
    for rng in generators:
        signs = rng.choice([-1.0, 1.0], size=(len(residuals), 1))
        errors = fit.intercept + signs * rng.choice(residuals, size=len(residuals))
        sample = np.vstack([series[0], process.run(errors, series[0])])
        found.append(Analysis(sample, analysis.settings).bandwidth)
    return found

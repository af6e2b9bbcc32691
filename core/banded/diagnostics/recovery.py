"""The draws behind `confidence`."""

from collections.abc import Sequence

import numpy as np

from core.banded.analysis import Analysis
from core.banded.options import Options
from core.banded.process import Process
from core.banded.result import Result
from core.diagnostics.confidence import Recovery
from core.sample import Sample
from core.simulation.replication import Streams

# A weak signal makes the estimate too narrow far more often than noise makes it too wide.
CANDIDATE_STEPS = range(-1, 4)


def candidates(result: Result) -> Sequence[int]:
    assert result.options.max_bandwidth is not None
    allowed = range(result.options.max_bandwidth + 1)
    return [k for step in CANDIDATE_STEPS if (k := result.estimate + step) in allowed]


def recover(
    data: Sample, options: Options, result: Result, candidate: int, streams: Streams, draws: range
) -> Sequence[Recovery]:
    """Whole rows of residuals are drawn, with random signs, which keeps their correlation across
    locations. Only the penalised likelihood gives fits that are stable enough to simulate."""
    places = result.fit.column_places
    values = data.values if places is None else data.values[:, places]
    analysis = Analysis(values, options.settings(values.shape))
    series, fit = analysis.panel.standard, analysis.likelihood_fit(candidate)
    residuals = fit.residuals(series)
    process = Process(fit.process.a, fit.process.b / max(fit.process.spectral_radius(), 1))
    found = []
    for rng in map(streams.data, draws):
        signs = rng.choice([-1.0, 1.0], size=(len(residuals), 1))
        errors = fit.intercept + signs * rng.choice(residuals, size=len(residuals))
        sample = np.vstack([series[0], process.run(errors, series[0])])
        found.append(Recovery(Analysis(sample, analysis.settings).bandwidth))
    return found

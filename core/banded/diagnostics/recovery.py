"""The bootstrap samples behind `confidence`."""

from collections.abc import Sequence

import numpy as np

from core.banded.analysis import Analysis
from core.banded.fitting.drivers import with_drivers
from core.banded.options import Options
from core.banded.result import Result
from core.diagnostics.confidence import Recovery
from core.sample import Sample
from core.simulation.replication import Streams

# A weak signal makes the estimate too narrow far more often than noise makes it too wide.
CANDIDATE_STEPS = range(-1, 4)


def candidates(result: Result) -> Sequence[int]:
    """The bandwidths whose plausibility is tested."""
    assert result.options.max_bandwidth is not None
    allowed = range(result.options.max_bandwidth + 1)
    return [k for step in CANDIDATE_STEPS if (k := result.estimate + step) in allowed]


def recover(
    data: Sample, options: Options, result: Result, candidate: int, streams: Streams, draws: range
) -> Sequence[Recovery]:
    """The bandwidth found in each sample from the fit at `candidate`, under the resolved `options`.

    Whole rows of residuals are drawn, with random signs, which keeps the drivers' shocks and any
    other correlation across locations. Only the penalised likelihood gives fits that are stable
    enough to simulate.
    """
    places = result.fit.column_places
    values = data.values if places is None else data.values[:, places]
    analysis = Analysis(values, options.settings(values.shape))
    series = analysis.panel.standard
    fit = with_drivers(analysis.likelihood_fit(candidate), analysis.regression, corrected=False)
    residuals, start = fit.residuals(series), series[: fit.process.memory]
    process = fit.process.damped(max(fit.process.spectral_radius(), 1))
    found = []
    for rng in map(streams.data, draws):
        signs = rng.choice([-1.0, 1.0], size=(len(residuals), 1))
        errors = fit.intercept + signs * rng.choice(residuals, size=len(residuals))
        sample = np.vstack([start, process.run(errors, start)])
        found.append(Recovery(Analysis(sample, analysis.settings).bandwidth))
    return found

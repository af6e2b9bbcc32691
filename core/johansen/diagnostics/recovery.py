"""The draws behind `confidence`: simulate from the fit at a candidate rank, and estimate again."""

from collections.abc import Sequence

from core.adjustments.options import split
from core.diagnostics.confidence import Recovery
from core.johansen.fitting.regression import is_nonsingular, regress
from core.johansen.options import Options
from core.johansen.result import Result
from core.johansen.selection.bootstrap import Bootstrap, make_sampler
from core.johansen.selection.finite_sample import signal_shares
from core.sample import Sample
from core.selection.placebo import Placebo
from core.simulation.replication import Streams

# Tests err on the low side when power is short, and seldom on the high side.
CANDIDATES_BELOW, CANDIDATES_ABOVE = 2, 8


def candidates(result: Result) -> Sequence[int]:
    """The ranks around the estimate whose plausibility is tested."""
    highest = min(result.estimate + CANDIDATES_ABOVE, len(result.fit.eigenvalues))
    return list(range(max(result.estimate - CANDIDATES_BELOW, 0), highest + 1))


def recover(
    data: Sample, options: Options, result: Result, candidate: int, streams: Streams, draws: range
) -> Sequence[Recovery | None]:
    """The estimate on each of these draws from the fit at rank `candidate`; None where it fails."""
    series, terms = split(data, options)
    specification = options.specification(result.fit.lags, terms)
    fitted = regress(series.values, specification)
    # Relations that the method did not find are fitted largely to noise. At full strength
    # they would be found too easily, and a true higher rank would be ruled out.
    alpha_scales = signal_shares(fitted)[:candidate]
    alpha_scales[: result.estimate] = 1
    method = options.headline_method
    kind: Bootstrap = "union_bootstrap" if method == "union_bootstrap" else "corrected_bootstrap"
    sampler = make_sampler(fitted, candidate, kind, streams.seed, alpha_scales)
    if sampler is None:
        return [None] * len(draws)
    inner_draws = options.quick_draws_for(data.values.shape)
    found: list[Recovery | None] = []
    for draw in draws:
        sample = sampler.samples(streams.data(draw), 1)[0]
        regression = regress(sample, specification)
        if not is_nonsingular(regression):
            found.append(None)
            continue
        outdoes_data = None
        if candidate < result.estimate:
            statistics = regression.trace_statistics, fitted.trace_statistics
            outdoes_data = bool(statistics[0][candidate] >= statistics[1][candidate])
        selector = options.selector(inner_draws, streams.method_seed(draw))
        rank = selector.estimate(regression, method)
        if options.requires_placebo(regression.n_series):
            rank = Placebo(sample, terms, options.alpha, selector.seed).passing(rank)
        found.append(Recovery(rank, outdoes_data))
    return found

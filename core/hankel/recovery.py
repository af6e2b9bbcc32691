"""The draws behind `confidence`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.confidence import Recovery
from core.hankel.design import Design, draw_samples
from core.hankel.moments import Moments
from core.hankel.options import Options
from core.hankel.result import Result
from core.hankel.selection import Analysis
from core.hankel.system import shrunk
from core.replication import Streams
from core.sample import Sample

CANDIDATE_REACH = 2


def candidates(result: Result) -> Sequence[int]:
    """Those within two of the estimate that the headline method could have given."""
    largest = len(result.fit.canonical_correlations)
    if result.method == "likelihood":
        largest = max([result.estimate, *(r.rank for r in result.methods["likelihood"].table)])
    lowest = max(result.options.min_rank, result.estimate - CANDIDATE_REACH)
    return range(lowest, min(largest, result.estimate + CANDIDATE_REACH) + 1)


def recover(
    data: Sample, options: Options, result: Result, candidate: int, streams: Streams, draws: range
) -> Sequence[Recovery]:
    """For a candidate below the estimate, the evidence against it is compared too."""
    analysis, method = (
        Analysis(Moments.of(data.values), options.settings()),
        next(iter(result.methods)),
    )
    observed = analysis.evidence_against(candidate, method) if candidate < result.estimate else None
    design, found = _fitted_design(analysis, candidate), []
    for draw in draws:
        series = draw_samples(design, [streams.data(draw)])[0]
        sample = Analysis(Moments.of(series), analysis.settings)
        rank = sample.rank(method)
        outdoes = (
            None if observed is None else sample.evidence_against(candidate, method) >= observed
        )
        found.append(Recovery(rank, outdoes))
    return found


def _fitted_design(analysis: Analysis, order: int) -> Design:
    """Normal samples of the data's size from the fit at `order`, made stationary if it is not."""
    moments = analysis.moments
    system = analysis.search.realise(order)[0].transformed(
        moments.mixing, np.ones(moments.n_series)
    )
    system = replace(system, a=shrunk(system.a, 1 - 0.1 / moments.n_obs))
    return Design(n_obs=moments.n_obs, order=order, n_series=moments.n_series, system=system)

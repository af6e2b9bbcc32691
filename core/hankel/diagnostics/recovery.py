"""The parametric bootstrap behind the option `confidence`."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from core.diagnostics.confidence import Recovery
from core.hankel import steps
from core.hankel.adjustments import adjust
from core.hankel.fitting.system import System, respond, with_radius_at_most
from core.hankel.options import Options
from core.hankel.record import Record
from core.hankel.result import Result
from core.hankel.selection.analysis import Analysis
from core.hankel.selection.pooled import moments_of_runs
from core.hankel.simulation.design import Design, draw_samples
from core.sample import Sample
from core.simulation.replication import Streams
from core.types import Array

CANDIDATE_REACH = 2


def candidates(result: Result) -> Sequence[int]:
    """Return the orders within two of the estimate that the headline method could have given."""
    largest = len(result.fit.canonical_correlations)
    if next(iter(result.methods)) == "likelihood":
        largest = max([result.estimate, *(r.rank for r in result.methods["likelihood"].table)])
    lowest = min(max(result.options.min_rank, result.estimate - CANDIDATE_REACH), result.estimate)
    return range(lowest, min(max(largest, result.estimate), result.estimate + CANDIDATE_REACH) + 1)


def recover(
    data: Sample, options: Options, result: Result, candidate: int, streams: Streams, draws: range
) -> Sequence[Recovery]:
    """Simulate from the fit at order `candidate`, and estimate the order again in each draw.

    For a candidate below the estimate, each draw also says whether its evidence against the
    candidate is as strong as the data's.
    """
    record = Record.of(data, options)
    if options.inputs and options.record == "transient":
        return steps.recover(record, options, result.estimate, candidate, streams, draws)
    moments, method = adjust(record, data.frequency, options).moments, next(iter(result.methods))
    analysis, q = Analysis(moments, options.settings()), moments.n_inputs
    observed = analysis.evidence_against(candidate, method) if candidate < result.estimate else None
    simulate, found = _simulator(analysis, candidate), []
    for draw in draws:
        sample = Analysis(
            moments_of_runs(simulate(streams.data(draw)), record.lengths, q), analysis.settings
        )
        rank = sample.rank(method)
        as_extreme = (
            None if observed is None else sample.evidence_against(candidate, method) >= observed
        )
        found.append(Recovery(rank, as_extreme))
    return found


def _simulator(analysis: Analysis, order: int) -> Callable[[np.random.Generator], Array]:
    """Return a function that draws a Gaussian sample of the data's size from the fit at `order`.

    An unstable fit is made stable, and any inputs keep their observed values.
    """
    moments, q = analysis.moments, analysis.moments.n_inputs
    white = analysis.search.realise(order).system
    white = replace(white, a=with_radius_at_most(white.a, 1 - 0.1 / moments.n_obs))
    design = Design(n_obs=moments.n_obs, order=order, n_series=moments.n_outputs)
    if not q:
        design = design.with_system(white.transformed(moments.mixing, np.ones(len(white.c))))
        return lambda rng: draw_samples(design, [rng])[0]
    omega = white.omega[q:, q:] - white.feedthrough(q) @ white.omega[:q, q:]
    design = design.with_system(System(white.a, white.b[:, q:], white.c[q:], omega))
    # The observed inputs, and their feedthrough to the outputs: time × series.
    passed = moments.white[:q].T @ np.hstack([np.eye(q), white.feedthrough(q).T])
    driven = (respond(white.a, white.b, white.c, passed) + passed) @ moments.mixing.T
    return lambda rng: driven + draw_samples(design, [rng])[0] @ moments.mixing[:, q:].T

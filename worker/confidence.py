"""The bootstrap behind `options.confidence`, for any model."""

from collections import Counter

import numpy as np

from core.plausibility import Recovery, add_one_p_value, is_plausible
from core.replication import Streams
from core.summary import proportion_se
from core.tally import Tally
from core.types import Estimate
from worker.dataset import Dataset
from worker.failures import NUMERICAL_FAILURES
from worker.models.base import AnyModel
from worker.schema import Confidence, ConfidenceOptions, ConfidenceRow, EstimateResult, Options

_NOTE = (
    "Each candidate was fitted, simulated at this sample size and estimated again; values that "
    "are not listed as candidates were not tested. Extra structure that is weak enough (a faint "
    "state, a slow adjustment, small outer coefficients) can never be excluded by any sample."
)
# Keeps these draws apart from the ones that a method takes from the same seed.
_STREAM_KEY = 0xC0F1DE


def requested_confidence(options: Options) -> ConfidenceOptions | None:
    if isinstance(options.confidence, bool):
        return ConfidenceOptions() if options.confidence else None
    return options.confidence


def _recover(
    model: AnyModel,
    data: Dataset,
    options: Options,
    result: EstimateResult,
    candidate: Estimate,
    draws: range,
) -> list[Recovery]:
    assert options.seed is not None
    streams = Streams(options.seed, (_STREAM_KEY, *np.atleast_1d(candidate).tolist()))
    try:
        found = model.recover(data, options, result, candidate, streams, draws)
    except NUMERICAL_FAILURES:
        if len(draws) == 1:
            return []
        # One bad draw must not take its chunk with it, or chunk size would change the answer.
        singly = (range(draw, draw + 1) for draw in draws)
        found = [
            r for one in singly for r in _recover(model, data, options, result, candidate, one)
        ]
    return [recovery for recovery in found if recovery is not None]


def _count_extreme(found: list[Recovery], candidate: Estimate, result: EstimateResult) -> int:
    return sum(one.as_extreme(candidate=candidate, observed=result.estimate) for one in found)


def tally_recoveries(
    model: AnyModel, data: Dataset, options: Options, result: EstimateResult, draws: range
) -> Tally:
    counts: dict[str, Counter[Estimate]] = {}
    for candidate in model.candidates(result):
        found = _recover(model, data, options, result, candidate, draws)
        counts[str(candidate)] = Counter(recovery.estimate for recovery in found)
        counts[f"{candidate} extreme"] = Counter({1: _count_extreme(found, candidate, result)})
    return Tally(len(draws), counts)


def summarise_confidence(
    model: AnyModel, result: EstimateResult, tally: Tally, level: float
) -> Confidence:
    rows = []
    for candidate in sorted(model.candidates(result)):
        recovered = tally.estimates[str(candidate)]
        usable = recovered.total()
        p_value = add_one_p_value(tally.estimates[f"{candidate} extreme"].total(), usable)
        rows.append(
            ConfidenceRow(
                candidate=candidate,
                draws=tally.replications,
                failed=tally.replications - usable,
                recovery_rate=recovered[candidate] / usable if usable else None,
                p_value=p_value,
                plausible=is_plausible(p_value, level),
            )
        )
    own = next(row for row in rows if row.candidate == result.estimate)
    rate = own.recovery_rate
    return Confidence(
        level=level,
        recovery_rate=rate,
        recovery_rate_se=None if rate is None else proportion_se(rate, own.draws - own.failed),
        plausible=[row.candidate for row in rows if row.plausible],
        candidates=rows,
        note=_NOTE,
    )


def covers(
    model: AnyModel, data: Dataset, options: Options, wanted: ConfidenceOptions, truth: Estimate
) -> bool:
    """Whether the plausible set holds `truth`. Only that one candidate needs its bootstrap."""
    result = model.estimate(data, options)
    if result.estimate == truth:
        return True
    if truth not in model.candidates(result):
        return False
    found = _recover(model, data, options, result, truth, range(wanted.draws))
    p_value = add_one_p_value(_count_extreme(found, truth, result), len(found))
    return is_plausible(p_value, wanted.level)

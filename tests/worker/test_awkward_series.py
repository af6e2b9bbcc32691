"""Every model either refuses awkward series at submission or finishes with a result."""

import json

import numpy as np
import pytest

from core.errors import InputError
from worker.dataset import Dataset
from worker.estimate import plan_estimate
from worker.models.table import MODELS
from worker.plan import run_locally
from worker.settings import Limits

N_OBS, N_SERIES = 80, 6
TIME = np.arange(N_OBS, dtype=float)


def with_last(column):
    return lambda series: np.column_stack([series[:, :-1], column(series)])


AWKWARD = {
    "huge and tiny": lambda series: series * [1e300, 1e-300, 1, 1, 1, 1],
    "far from zero": lambda series: series + 1e13,
    "integers": lambda series: np.round(series / 3),
    "twice integrated": lambda series: series.cumsum(axis=0),
    "explosive": lambda series: series + np.outer(1.3**TIME, np.arange(1, 7)),
    "a line": with_last(lambda _: TIME),
    "a spike": with_last(lambda _: 1.0 * (TIME == 40)),
    "a spike at the start": with_last(lambda _: 1.0 * (TIME == 0)),
    "a spike at the end": with_last(lambda _: 1.0 * (TIME == N_OBS - 1)),
    "a step": with_last(lambda _: 1.0 * (TIME > 40)),
    "a sine": with_last(lambda _: np.sin(TIME)),
    "alternating": with_last(lambda _: TIME % 2),
    "a lagged copy": with_last(lambda series: np.append(0, series[:-1, 0])),
    "a near copy": with_last(lambda series: series[:, 0] + 1e-5 * np.cos(TIME**2)),
    "an outlier": with_last(lambda series: series[:, -1] + 1e9 * (TIME == 40)),
    "short": lambda series: series[:17],
}


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("spoil", AWKWARD.values(), ids=AWKWARD)
def test_refused_with_a_reason_or_finished(model, spoil):
    series = spoil(np.random.default_rng(0).standard_normal((N_OBS, N_SERIES)).cumsum(axis=0))
    data = Dataset.from_array(series.reshape(-1, 2, 3) if model.matrix_valued else series)
    try:
        plan = plan_estimate(model, data, model.options_type(seed=1), Limits())
    except InputError as refusal:
        outcome = refusal.column or refusal.field
    else:
        outcome = json.loads(run_locally(plan, data))["methods"]
    assert outcome

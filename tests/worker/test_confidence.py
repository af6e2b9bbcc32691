import json

import pytest

from core.diagnostics.confidence import Recovery, add_one_p_value, is_plausible
from core.simulation.replication import Streams
from worker.dataset import Dataset
from worker.estimate import plan_estimate
from worker.models.table import MODELS
from worker.plan import run_locally
from worker.settings import Limits


@pytest.mark.parametrize(
    ("estimate", "candidate", "observed", "extreme"),
    [
        (1, 3, 2, True),
        (2, 3, 2, True),
        (4, 3, 2, False),
        (5, 3, 4, True),
        (9, 3, 3, True),
        ((1, 1), (2, 2), (1, 2), True),
        ((2, 1), (2, 2), (1, 2), False),
        ((1, 1), (2, 3), (3, 1), True),
        ((2, 1), (2, 3), (3, 1), False),
    ],
)
def test_a_draw_is_extreme_when_it_strays_as_far_the_same_way(
    estimate, candidate, observed, extreme
):
    assert Recovery(estimate).as_extreme(candidate=candidate, observed=observed) == extreme


def test_a_p_value_at_the_level_rules_a_candidate_out():
    assert not is_plausible(add_one_p_value(9, 199), 0.95)
    assert is_plausible(add_one_p_value(10, 199), 0.95)


def confidence(name, design, method, chunk_seconds=1.0):
    model = MODELS[name]
    data = Dataset.from_array(model.sample(model.design_type(**design), Streams(1), 0))
    options = model.options_type(methods=[method], seed=1, confidence={"draws": 59})
    plan = plan_estimate(model, data, options, Limits(), chunk_seconds)
    return json.loads(run_locally(plan, data))


@pytest.mark.parametrize(
    ("name", "design", "method"),
    [
        ("hankel", {"order": 1, "n_series": 2}, "likelihood"),
        ("hankel", {"order": 1, "n_series": 2}, "aic"),
        ("johansen", {"n_obs": 300, "n_series": 3, "rank": 1}, "trace"),
    ],
)
def test_clear_data_rule_out_a_lower_value_even_if_the_method_often_overshoots(
    name, design, method
):
    result = confidence(name, design, method)
    lowest = result["confidence"]["candidates"][0]
    assert (lowest["candidate"], lowest["p_value"], lowest["plausible"]) == (0, 1 / 60, False)
    assert result == confidence(name, design, method, chunk_seconds=1e-9)

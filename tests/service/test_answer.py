from types import SimpleNamespace as Fields

import pytest

from service.presenting.answer import agreement, study_headline
from service.presenting.models import headline
from worker.models.table import MODELS
from worker.schema import EstimateResult

SHAPE = Fields(
    eigenvalues=[0.3, 0.2, 0.1], stationary=[], row_names=["a", "b"], column_names=["x", "y", "z"]
)


@pytest.mark.parametrize(
    ("model", "estimate", "meaning"),
    [
        ("johansen", 0, "no long-run relation"),
        ("johansen", 1, "1 long-run relation and 2 common trends"),
        ("johansen", 3, "look stationary"),
        ("mecm", (0, 0), "no long-run relation"),
        ("mecm", (2, 1), "2 long-run relations among the 2 rows and 1 among the 3 columns"),
        ("mecm", (2, 3), "look stationary"),
        ("banded", 2, "2 neighbours on each side"),
        ("another", 4, "The estimate is 4."),
    ],
)
def test_the_headline_says_what_the_number_means(model, estimate, meaning):
    kind = MODELS[model].result_type if model in MODELS else EstimateResult
    result = kind.model_construct(
        model=model, estimate=estimate, method="own", data=SHAPE, fit=SHAPE
    )
    assert meaning in headline(result)


def test_a_fixed_value_is_not_presented_as_a_finding():
    methods = {"bic": Fields(estimate=(1, 1))}
    result = Fields(
        model="mecm", estimate=(0, 0), method="fixed", methods=methods, adjustments=[], support=None
    )
    assert headline(result) == "The model was fitted at (0, 0), as you asked."
    assert agreement(result).endswith("From the data, bic gives (1, 1).")


@pytest.mark.parametrize(
    ("second_cell", "ending"),
    [
        ({"a": 0.4, "b": 1.0}, "b was right in 75.0% of samples, the most of any method."),
        ({"a": 1.0, "b": 1.0}, "a was right in 75.0% of samples."),
        ({"a": 1.0}, "seed 1."),
    ],
)
def test_a_study_names_a_leader_only_on_equal_terms(second_cell, ending):
    cells = [
        Fields(methods={method: Fields(hit_rate=rate) for method, rate in rates.items()})
        for rates in ({"a": 0.5, "b": 0.5}, second_cell)
    ]
    result = Fields(model="banded", cells=cells, replications=5, seed=1, complete=True)
    assert study_headline(result).endswith(ending)


@pytest.mark.parametrize(
    ("others", "ending"),
    [
        ({}, "method own."),
        ({"aic": 2, "bic": 2}, "every other method agrees."),
        ({"aic": 3, "bic": 2}, "1 of 2 others agrees, but aic gives 3."),
        ({"aic": 3, "bic": 1}, "But aic gives 3, bic gives 1."),
    ],
)
def test_every_disagreement_is_named(others, ending):
    methods = {name: Fields(estimate=found) for name, found in ({"own": 2} | others).items()}
    assert agreement(Fields(method="own", estimate=2, methods=methods)).endswith(ending)

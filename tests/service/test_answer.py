from types import SimpleNamespace as Fields

import pytest

from service.presenting.answer import agreement
from service.presenting.models import headline
from worker.models.table import MODELS
from worker.schema import EstimateResult

SHAPE = Fields(
    eigenvalues=[0.3, 0.2, 0.1],
    stationary=[],
    further_lags=None,
    driver_shares=None,
    row_names=["a", "b"],
    column_names=["x", "y", "z"],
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

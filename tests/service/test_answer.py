import pytest

from service.answer import agreement, headline

SHAPE = {"n_series": 3, "row_names": ["a", "b"], "column_names": ["x", "y", "z"]}


@pytest.mark.parametrize(
    ("model", "estimate", "meaning"),
    [
        ("hankel", 0, "the past does not help"),
        ("hankel", 1, "fits in 1 state."),
        ("johansen", 0, "no long-run relation"),
        ("johansen", 1, "1 long-run relation and 2 common trends"),
        ("johansen", 3, "look stationary"),
        ("mecm", [0, 0], "no long-run relation"),
        ("mecm", [2, 1], "2 long-run relations among the 2 rows and 1 among the 3 columns"),
        ("mecm", [2, 3], "look stationary"),
        ("banded", 2, "2 neighbours on each side"),
        ("another", 4, "The estimate is 4."),
    ],
)
def test_the_headline_says_what_the_number_means(model, estimate, meaning):
    assert meaning in headline({"model": model, "estimate": estimate, "data": SHAPE})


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
    methods = {name: {"estimate": found} for name, found in ({"own": 2} | others).items()}
    assert agreement({"method": "own", "estimate": 2, "methods": methods}).endswith(ending)

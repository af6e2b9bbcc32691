"""The methods paragraph says what was done, and no more."""

from importlib import import_module
from typing import get_args

import pytest

from service.presenting.answer import typed_result
from service.presenting.report.methods import methods_paragraph
from tests.service.report.pages import dataset, estimate, sample, usual
from worker.models.table import MODELS


def paragraph(model, prepare=None, **options):
    data = dataset(sample(model), prepare=prepare or {})
    return methods_paragraph(typed_result(estimate(model, data, **options)))


@pytest.mark.parametrize("model", MODELS)
def test_the_report_ends_with_it(model):
    report = usual(model)
    text = methods_paragraph(report.typed)
    assert text in report.page.all("section")[-1].text
    assert "rankspan's own" in text
    assert "None" not in text


@pytest.mark.parametrize("model", MODELS)
def test_every_method_has_its_words(model):
    methods = get_args(import_module(f"core.{model}.options").Method)
    assert set(import_module(f"service.presenting.models.{model}.methods").METHODS) == set(methods)


@pytest.mark.parametrize(
    ("model", "options", "said", "unsaid"),
    [
        (
            "johansen",
            {"methods": ["bootstrap"], "lags": 2, "alpha": 0.1, "draws": 59, "outliers": [70]},
            ["2 lagged differences", "10% level, with 59 draws", "an outlier at observation 70"],
            "own",
        ),
        ("johansen", {"methods": ["corrected_bootstrap"], "draws": 0}, ["trace test"], "bootstrap"),
        ("johansen", {}, ["up to 999 draws", "without a trend"], "fixed"),
        (
            "johansen",
            {"methods": ["union_bootstrap"], "deterministic": "none"},
            ["shrink"],
            "trend",
        ),
        ("johansen", {"methods": ["bic"], "fit_rank": 2}, ["of rank 2", "A rank of 1"], "% level"),
        ("mecm", {"ranks": [1, 1], "lags": 0, "starts": 0}, ["fixed at (1, 1)"], "chosen"),
        ("banded", {"bandwidth": 2, "estimator": "yule_walker"}, ["fixed at 2", "Yule"], "own"),
        ("hankel", {"methods": ["bartlett"], "blocks": [2, 3]}, ["2 × 3 blocks"], "own"),
    ],
)
def test_it_follows_the_options(model, options, said, unsaid):
    text = paragraph(model, **options)
    assert [words for words in said if words not in text] == []
    assert unsaid not in text


def test_it_names_the_transforms():
    text = paragraph("johansen", {"transform": {"y1": "log", "y3": "diff"}}, methods=["trace"])
    assert "We took logarithms of y1. We took first differences of y3." in text

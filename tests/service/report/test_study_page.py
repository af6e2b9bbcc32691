"""The page of a study, for each kind of grid."""

import json

import numpy as np
import pytest

from core.errors import NumericalError
from service.presenting.study_answer import study_headline
from tests.samples import small_study, undisturbed
from tests.service.report.pages import DESIGNS, OPTIONS, Report, rows, ticks
from worker.models.table import MODELS
from worker.plan import LocalRun
from worker.settings import Limits
from worker.study import StudyRequest, plan_study

METHODS = ["trace", "bic"]
STUDY = {"model": "johansen", "options": {"methods": METHODS, "lags": 0}, "replications": 20}


def study(**fields):
    return undisturbed(STUDY | {"seed": 1} | fields)


def figures(cells, field, method="trace"):
    return [cell["methods"][method][field] for cell in cells]


def test_hit_rates_are_drawn_against_sample_size_with_a_panel_for_each_other_value():
    report = Report(study(grid={"rank": [0, 1, 2], "n_obs": [120, 30]}))
    result = report.result
    assert report.page.all("h1")[0].text == study_headline(report.typed)
    assert report.plot_titles[0] == "Hit rate against sample size"
    assert [" ".join(t.split()) for t in report.panel_titles[:3]] == [
        f"rank = {rank}" for rank in (0, 1, 2)
    ]
    axes, cells = report.axes(report.panel_titles[1]), [result["cells"][3], result["cells"][2]]
    assert list(ticks(axes.xaxis)) == ["30", "120"]
    for index, method in enumerate(METHODS):
        assert list(axes.lines[index].get_ydata()) == figures(cells, "hit_rate", method)
        bars = [bar[:, 1].tolist() for bar in axes.collections[index].get_segments()]
        assert bars == figures(cells, "hit_rate_interval", method)

    rates = [row[-2].split()[0] for row in rows(report.section("hit-rates"))]
    assert rates == [f"{rate:.1%}" for rate in figures(result["cells"], "hit_rate")]
    assert len(rows(report.section("estimates"))) == 12
    assert json.loads(report.page.all("pre")[0].text) == result["spec"]


def test_without_sample_size_the_parameter_with_most_values_is_the_axis():
    errors = ["normal", "student", "garch"]
    report = Report(study(design={"n_obs": 40}, grid={"rank": [0, 1], "errors": errors}))
    assert report.plot_titles[0] == "Hit rate against errors"
    assert list(ticks(report.axes("rank").xaxis)) == errors


def test_cells_may_differ_in_their_methods_and_hold_null():
    grid = {"methods": [["trace"], ["bic", "hq"]], "options.lags": [None, 1]}
    report = Report(study(options={}, grid=grid, replications=3))
    first = rows(report.section("hit-rates"))[0]
    assert first[:2] == ['["trace"]', "null"]
    assert first[-2:] == ["–", "–"]


@pytest.mark.parametrize("model", MODELS)
def test_one_cell_shows_the_distribution_of_its_estimates(model):
    options = {name: value for name, value in OPTIONS[model].items() if name != "holdout"}
    report = Report(study(model=model, design=DESIGNS[model], options=options, replications=3))
    cell = report.result["cells"][0]
    axes = report.axes("Share of each estimate")
    shares, estimates = axes.images[0].get_array(), ticks(axes.xaxis)
    for row, found in enumerate(cell["methods"].values()):
        assert {key: shares[row, estimates[key]] for key in found["distribution"]} == (
            found["distribution"]
        )
    assert all(name in report.section("measures").text for name in cell["measures"])


def test_measures_are_drawn_too():
    design = {"n_series": 10, "bandwidth": 1}
    spec = {"design": design, "options": {}, "grid": {"n_obs": [50, 100]}, "replications": 3}
    report = Report(study(model="banded", **spec), svg=False)
    cells = report.result["cells"]
    assert cells[0]["measures"]
    for name in cells[0]["measures"]:
        means = [cell["measures"][name]["mean"] for cell in cells]
        assert list(report.axes(name).lines[0].get_ydata()) == means


def test_two_thousand_cells_are_averaged_by_parameter():
    result = study(grid={"n_obs": [30, 60], "rank": [0, 1]})
    result["cells"] = [
        cell | {"parameters": cell["parameters"] | {"drift": drift / 100}}
        for drift in range(500)
        for cell in result["cells"]
    ]
    report = Report(result)
    assert report.plot_titles[0] == "Hit rate against each parameter"
    rates = np.reshape(figures(result["cells"][:4], "hit_rate"), (2, 2))
    assert report.axes("").lines[0].get_ydata() == pytest.approx(rates.mean(axis=1))
    assert len(rows(report.section("hit-rates"))) == 2000
    assert "of 4,000 rows are shown" in report.section("estimates").text
    assert len(report.html) < 2_000_000


@pytest.mark.parametrize("finished", [0, 1])
def test_an_unfinished_study_says_so_and_shows_what_it_has(finished):
    request = StudyRequest(**STUDY, seed=1, grid={"n_obs": [30, 60], "rank": [0, 1]})
    plan = plan_study(request, Limits(), 1e-6)
    run = LocalRun(plan, None)

    def interrupt(done):
        if done >= finished:
            raise KeyboardInterrupt

    if finished:
        with pytest.raises(KeyboardInterrupt):
            run.finish(interrupt)
    report = Report(plan.partial_result(run.parts()).model_dump(mode="json"))
    assert report.page.all("h1")[0].text.startswith("An unfinished study")
    assert f"{finished} of 4 cells" in report.text
    assert bool(report.plot_titles) == bool(finished)
    assert rows(report.section("hit-rates"))[-1] == ["60", "1", "1", "0", "0", *"––" * finished]


def test_the_top_shows_every_method_and_compares_them_on_the_same_cells():
    grid = [{"methods": [["trace"]], "adjustment": [0.01]}, {"methods": [["bic", "trace"]]}]
    report = Report(study(design={"n_obs": 100}, options={"lags": 0}, grid=grid), svg=False)
    alone, shared = report.result["cells"]
    top = report.page.all("header")[0].text
    assert "In the 1 cell where every method ran" in top
    for method in METHODS:
        assert f"{method} {figures([shared], 'hit_rate', method)[0]:.1%} (" in top
    overall = np.mean(figures([alone, shared], "hit_rate"))
    assert f"Over all 2 cells in which it ran, trace was right in {overall:.1%}" in top


def test_two_right_of_two_is_shown_with_its_interval_and_names_no_leader():
    report = Report(study(replications=2), svg=False)
    assert rows(report.section("hit-rates"))[0][-2:] == ["100.0% (34–100%)"] * 2
    assert report.page.all("h1")[0].text.endswith("right in 100.0% of samples (34–100%).")


def test_methods_that_share_no_cell_are_not_ranked():
    report = Report(study(options={"lags": 0}, grid={"methods": [["trace"], ["bic"]]}), svg=False)
    assert report.page.all("h1")[0].text.endswith("seed 1.")
    assert "their averages do not compare" in report.text


def test_a_search_leads_with_its_answer_and_plots_it():
    spec = small_study(design={"n_obs": 100, "order": 2}, solve={"hit_rate": 0.7})
    report = Report(undisturbed(spec | {"replications": 250}))
    cells, answer = report.result["cells"], report.result["solution"]["n_obs"]
    assert report.page.all("h1")[0].text.startswith(f"About {answer:,} observations are needed")
    points, wanted, found = report.axes("").lines[:3]
    assert list(points.get_xdata()) == [cell["parameters"]["n_obs"] for cell in cells]
    assert list(points.get_ydata()) == figures(cells, "hit_rate", "bartlett")
    assert (wanted.get_ydata()[0], found.get_xdata()[0]) == (0.7, answer)


def test_failures_are_counted_and_explained(monkeypatch):
    model = type(MODELS["johansen"])
    replicate = model.replicate

    def fail_on_short_samples(self, design, *rest):
        if design.n_obs == 30:
            raise NumericalError("singular_sample", "It is <singular>.")
        return replicate(self, design, *rest)

    monkeypatch.setattr(model, "replicate", fail_on_short_samples)
    report = Report(study(grid={"n_obs": [60, 30]}, replications=4), svg=False)
    (failure,) = rows(report.section("failures"))
    assert failure[:5] == ["30", "1", "singular_sample", "It is <singular>.", "4"]
    assert "4 of 8 replications failed" in report.page.all("header")[0].text

"""The plots hold the result's numbers, in the right places."""

import numpy as np
import pytest

from service.presenting.report.canvas import Canvas, report_style
from tests.service.report.pages import Report, dataset, estimate, rows, sample, ticks, usual


def series_report(values, times=None):
    """The generic page, which draws whatever data it is given."""
    result = usual("johansen").result | {"model": "fifth", "forecast": None}
    return Report(result, dataset(values, times))


def column(table, field):
    return [row[field] for row in table]


def test_hankel_shows_its_spectra_and_poles():
    report = usual("hankel")
    fit = report.result["fit"]
    for title, field in (("Singular", "singular_values"), ("Canonical", "canonical_correlations")):
        bars = report.axes(title).patches
        assert [bar.get_height() for bar in bars] == pytest.approx(fit[field])
        assert [bar.get_facecolor() for bar in bars].count(bars[0].get_facecolor()) == 2
    poles = report.axes("In the complex plane").lines[0].get_xydata() @ [1, 1j]
    expected = np.linalg.eigvals(fit["realisation"]["a"])
    assert np.sort_complex(poles) == pytest.approx(np.sort_complex(expected))


@pytest.mark.parametrize("model", ["hankel", "johansen"])
def test_every_method_shows_its_evidence(model):
    report = usual(model)
    for method, found in report.result["methods"].items():
        drawn = report.axes(f"{method}: {found['estimate']}").lines[-1]
        assert list(drawn.get_xdata()) == column(found["table"], "rank")


def test_p_values_are_drawn_against_the_level():
    report = usual("hankel")
    level, p_values = report.axes("bartlett").lines
    expected = column(report.result["methods"]["bartlett"]["table"], "p_value")
    assert level.get_ydata()[0] == report.result["options"]["alpha"]
    assert p_values.get_ydata() == pytest.approx(expected, abs=1e-4)


def test_johansen_shows_statistics_against_critical_values_and_the_relation():
    report = usual("johansen")
    fit, table = report.result["fit"], report.result["methods"]["trace"]["table"]
    bounds, statistics = report.axes("trace").lines
    assert list(bounds.get_ydata()) == column(table, "critical_value")
    assert list(statistics.get_ydata()) == column(table, "statistic")

    times, relation = report.axes("Relation 1").lines[0].get_data()
    # Apart from its trend, the relation at each time is β′y at that time.
    rest = relation - (report.data.values[times - 1] @ fit["beta"])[:, 0]
    assert np.diff(rest) == pytest.approx(fit["rho"][0][0])
    beta = rows(report.section("fitted-model").all("table")[0])
    assert [row[0] for row in beta] == ["y1", "y2", "y3", *fit["restricted_terms"]]


def test_mecm_puts_row_ranks_upward_and_column_ranks_across():
    report = usual("mecm")
    axes, found = report.axes("bic"), report.result["methods"]["bic"]
    grid, best = axes.images[0].get_array(), min(column(found["table"], "criterion"))
    assert grid.count() == len(found["table"])
    for row in found["table"]:
        assert grid[tuple(row["ranks"])] == pytest.approx(row["criterion"] - best)
    assert found["estimate"] == [1, 2]
    assert tuple(axes.patches[0].get_center()) == (2, 1)
    assert report.axes("pooled_trace").images[0].get_array()[2, 3] == 1
    relations = np.array(report.result["fit"]["cointegrated_series"])
    assert report.axes("Relation 2").lines[0].get_ydata() == pytest.approx(relations[:, 1])


def test_banded_shows_the_ratios_and_the_bands_for_standardised_series():
    report = usual("banded")
    table = report.result["methods"]["ratio"]["table"]
    largest, median = report.axes("Ratios").lines[:2]
    assert list(largest.get_ydata()) == column(table, "max_ratio")
    assert list(median.get_ydata()) == column(table, "median_ratio")
    assert sum(bar.get_height() for bar in report.axes("Rows by").containers[0]) == 10

    a, sd = report.axes("A:").images[0].get_array(), report.data.values.std(axis=0)
    assert a.count() == 3 * 10 - 2
    assert a[4, 5] == pytest.approx(report.result["fit"]["a"][4][2] * sd[5] / sd[4])


def test_the_bands_do_not_depend_on_the_units():
    data = dataset(sample("banded") * 10.0 ** np.linspace(-60, 60, 10))
    drawn = Report(estimate("banded", data), data, svg=False).axes("B:").images[0].get_array()
    expected = usual("banded").axes("B:").images[0].get_array()
    assert drawn.compressed() == pytest.approx(expected.compressed(), abs=1e-4)


def test_a_thousand_series_give_a_small_page_that_keeps_a_lone_coefficient():
    data = dataset(sample("banded", n_series=1000, n_obs=60))
    result = estimate("banded", data, max_bandwidth=1, bandwidth=1, estimator="yule_walker")
    result["fit"]["b"] = np.zeros((1000, 3)).tolist()
    result["fit"]["b"][501][1] = -0.5
    report = Report(result, data)
    assert len(report.html) < 1_000_000
    assert len(report.pictures()) < 20
    assert "6 of 1,000 are drawn" in report.text
    assert "All series at a glance" in report.plot_titles
    assert report.axes("B:").images[0].get_array().min() == pytest.approx(-0.5)
    assert len(report.section("what-was-read").all("li")) == 1000


def test_a_long_table_is_cut_around_the_estimate():
    data = dataset(np.random.default_rng(0).standard_normal((1000, 130)))
    report = Report(estimate("johansen", data, methods=["trace"], lags=0), svg=False)
    methods = report.section("methods")
    assert report.result["estimate"] == 130
    assert rows(methods)[-1][0] == "129"
    assert "120 of 130 rows are shown" in methods.text
    assert report.axes("trace").lines[-1].get_xdata()[-1] == 129


def test_a_million_observations_give_a_small_page_that_keeps_a_spike():
    values = np.random.default_rng(0).standard_normal((1_000_000, 1))
    values[700_001] = 50
    report = series_report(values)
    assert len(report.html) < 150_000
    outline = report.axes("y1").collections[0].get_paths()[0].vertices
    assert outline[outline[:, 1].argmax()] == pytest.approx([700_001, 50], rel=0.005)


@pytest.mark.parametrize(
    ("unit", "label"),
    [(1e-200, "× 1e−200"), (8e307, "× 1e308"), (5e-324, "× 1e−307"), (0, "")],
)
def test_extreme_units_are_named_on_the_axis(unit, label):
    report = series_report(np.tile([[2.0], [-2.0]], (5, 13)) * unit)
    axes = report.axes("y1")
    assert axes.get_ylabel() == label
    assert unit == 0 or axes.get_ylim()[0] < 0 < axes.get_ylim()[1] < 10
    overview = report.axes("").images[0].get_array()
    assert overview[0, :2].tolist() == pytest.approx([1, -1] if unit else [0, 0])


def test_years_are_marked_where_they_begin():
    quarters = [f"{year}-Q{quarter}" for year in range(1990, 2020) for quarter in (1, 2, 3, 4)][2:]
    marks = ticks(series_report(np.ones((len(quarters), 1)), quarters).axes("y1").xaxis)
    assert len(marks) >= 3
    assert all(quarters[place - 1] == f"{year}-Q1" for year, place in marks.items())


@pytest.mark.parametrize("pattern", ["2024-03-{:02d}", "week {}"])
def test_other_times_are_marked_with_their_own_labels(pattern):
    times = [pattern.format(day) for day in range(1, 31)]
    marks = ticks(series_report(np.ones((30, 1)), times).axes("y1").xaxis)
    assert len(marks) >= 3
    assert all(times[place - 1] == label for label, place in marks.items())


def test_long_tick_labels_and_their_title_stay_in_the_picture():
    with report_style():
        canvas = Canvas("third", y="× 1e7")
        canvas.axes.plot([-0.00125, 0.00125])
        canvas.panel("", "")
        assert canvas.axes.yaxis.get_tightbbox().x0 > -0.5

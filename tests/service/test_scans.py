"""Scans in this process. The independent answer is always the same estimate made alone."""

import csv
import io
import json
import tracemalloc
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from core.errors import InputError
from service.cli.local import Local
from service.presenting.naming import JobNames
from service.presenting.report import render_report
from service.reading import Prepare
from service.reading.groups import read_groups
from tests.browser import Document
from tests.rates import rates
from tests.samples import pair_scan, prices, result_csv, scanned
from tests.service.report.pages import OPTIONS, rows, sample
from worker.dataset import Dataset
from worker.models.table import MODELS
from worker.plan import LocalRun
from worker.scan import Over, plan_scan, scan_options
from worker.scan.cuts import cuts
from worker.schema import Options
from worker.settings import Limits

MONTHS = [f"{2000 + month // 12}-{month % 12 + 1:02d}" for month in range(200)]
HOSTILE = ["=1+1", "<script>alert(1)</script>", "$x^$", 'a, "b"', "日本"]


def table(header, lines):
    text = io.StringIO()
    csv.writer(text).writerows([header, *lines])
    return text.getvalue()


def dated(series, names):
    return table(["month", *names], ([m, *row] for m, row in zip(MONTHS, series, strict=False)))


def alone(model, text, options, **prepare):
    return Local(JobNames()).estimate(model, text.encode(), prepare, options).result


def assert_same(row, result):
    assert row["error"] is None
    assert row["estimate"] == result["estimate"]
    assert row["support"] == result.get("support")
    assert row["warnings"] == list(dict.fromkeys(one["code"] for one in result["warnings"]))
    if row["p_value"] is not None:
        expected = result["methods"][result["method"]]["table"][0]["p_value"]
        if result["options"]["placebo"] and result["fit"]["placebo"]:
            expected = min(1, max(expected, 2 * result["fit"]["placebo"][0]["p_value"]))
        assert row["p_value"] == pytest.approx(expected, rel=1e-8)


def test_each_pair_equals_its_estimate_and_the_planted_one_is_found():
    text = dated(prices(), "abcde")
    scan = scanned("johansen", text, over={"combinations": 2})
    assert [row["names"] for row in scan["rows"]] == list(map(list, combinations("abcde", 2)))
    assert scan["options"]["methods"] == ["corrected_trace"]
    for row in scan["rows"]:
        assert_same(row, alone("johansen", text, scan["options"], columns=row["names"]))
    p_values, q_values = ([row[name] for row in scan["rows"]] for name in ("p_value", "q_value"))
    assert q_values == pytest.approx(multipletests(p_values, method="fdr_bh")[1])
    assert [row["names"] for row in scan["rows"] if row["q_value"] < 1e-4] == [["a", "b"]]
    assert scanned("johansen", text, 1e-9, over={"combinations": 2}) == scan


@pytest.mark.parametrize("model", MODELS)
def test_each_window_of_any_model_equals_its_estimate(model):
    series = sample(model)[:150]
    flat, summary = series.reshape(150, -1), Dataset.from_array(series).summary
    text = dated(flat, summary.names)
    scan = scanned(model, text, over={"window": 120, "step": 25}, options=OPTIONS[model])
    spans = [(row["start"], row["end"]) for row in scan["rows"]]
    assert spans == [("2000-01", "2009-12"), ("2002-02", "2012-01")]
    for row, (start, end) in zip(scan["rows"], spans, strict=True):
        assert_same(row, alone(model, text, scan["options"], start=start, end=end))
    assert "window" in Document(render_report(scan, None)).all("h1")[0].text
    assert len(result_csv(scan).splitlines()) == 3


def test_undated_windows_are_numbered_and_can_expand():
    over = {"window": 100, "step": 50, "expanding": True}
    scan = scanned("johansen", pair_scan(2, over=over))
    assert [(row["start"], row["end"]) for row in scan["rows"]] == [(1, 100), (1, 150), (1, 200)]


def panel(*, long=False):
    """Three countries with their own spans. C has a hole, and `region` describes them."""
    lines = []
    for seed, (country, first, last) in enumerate([("A", 0, 200), ("B", 40, 170), ("C", 0, 90)]):
        series = prices(n_series=2, seed=seed) + 100
        for at in set(range(first, last)) - {50 if country == "C" else None}:
            lead = [country, "north" if country < "C" else "south", MONTHS[at]]
            stacked = [[*lead, "gdp", series[at, 0]], [*lead, "cons", series[at, 1]]]
            lines += stacked if long else [[*lead, *series[at]]]
    return table(
        ["country", "region", "month", *(["what", "value"] if long else ["gdp", "cons"])], lines
    )


@pytest.mark.parametrize("long", [False, True])
def test_each_group_has_its_own_sample(long):
    text, prepare = panel(long=long), {"transform": {"gdp": "log"}, "columns": ["cons", "gdp"]}
    scan = scanned("johansen", text, over={"groups": "country"}, prepare=prepare)
    *sound, holed = scan["rows"]
    assert [(row["group"], row["start"], row["end"], row["names"]) for row in sound] == [
        ("A", "2000-01", "2016-08", ["cons", "gdp"]),
        ("B", "2003-05", "2014-02", ["cons", "gdp"]),
    ]
    for row in sound:
        filters = {"country": row["group"]}
        assert_same(row, alone("johansen", text, scan["options"], filters=filters, **prepare))
    with pytest.raises(InputError) as refusal:
        alone("johansen", text, {}, filters={"country": "C"})
    assert (holed["group"], holed["error"]["code"]) == ("C", refusal.value.code)

    mending = {"gaps": "interpolate"}
    mended = scanned("johansen", text, over={"groups": "country"}, prepare=mending)["rows"][2]
    assert_same(
        mended, alone("johansen", text, scan["options"], filters={"country": "C"}, **mending)
    )


def test_each_group_keeps_a_regressor_that_the_columns_leave_out():
    limits = {"matrix": False, "max_values": 10**6, "max_bytes": 10**6}
    prepare = Prepare(columns=["gdp"])
    groups = read_groups(panel().encode(), prepare, "country", regressors=["cons"], **limits)
    assert [one.data.summary.names for one in groups.members[:2]] == [["gdp", "cons"]] * 2


def test_a_column_that_describes_the_series_can_group_them():
    north = scanned("johansen", panel(), over={"groups": "region"})["rows"][0]
    assert (north["group"], sorted(north["names"])) == (
        "north",
        ["cons_A", "cons_B", "gdp_A", "gdp_B"],
    )
    with pytest.raises(InputError, match=r"not a key of the table.* 'country'"):
        scanned("johansen", panel(), over={"groups": "nation"})


def test_groups_of_matrices_and_numbered_groups():
    lines = [
        [firm, MONTHS[at], f"r{row}", f"c{column}", value]
        for firm in (7, 8)
        for (at, row, column), value in np.ndenumerate(sample("mecm") + firm)
    ]
    text = table(["id", "month", "item", "place", "value"], lines)
    scan = scanned(
        "mecm",
        text,
        over={"groups": "id"},
        options=OPTIONS["mecm"],
        prepare={"keys": ["id", "item", "place"]},
    )
    assert [row["group"] for row in scan["rows"]] == ["7", "8"]
    assert_same(scan["rows"][1], alone("mecm", text, scan["options"], filters={"id": 8}))


def test_a_refused_row_fails_nothing_and_counts_as_no_test():
    series = prices(n_series=3)
    series[:, 2] = 5
    scan = scanned("johansen", pair_scan(series=series.tolist()))
    found, *refused = scan["rows"]
    assert [row["error"]["code"] for row in refused] == ["constant_series"] * 2
    assert found["q_value"] == found["p_value"]
    assert [warning["code"] for warning in scan["warnings"]] == ["rows_refused"]
    assert "constant_series" in render_report(scan, None)


def test_a_row_meets_the_checks_of_an_estimate():
    series = np.random.default_rng(2).standard_normal((200, 6))
    series[:100, 5] = series[:100, 0]
    request = {"series": series.tolist(), "over": {"window": 100, "step": 100}}
    copied, sound = scanned("banded", request)["rows"]
    assert (copied["error"]["code"], sound["estimate"]) == ("collinear_series", 0)
    with pytest.raises(InputError, match="At least 6 locations"):
        scanned("banded", request | {"over": {"combinations": 5}})


def test_pairs_that_owe_their_rank_to_one_stationary_series_are_pointed_out():
    series = prices(n_series=3)
    series[:, 2] = np.random.default_rng(5).standard_normal(len(series))
    [warning] = scanned("johansen", pair_scan(series=series.tolist()))["warnings"]
    assert warning["code"] == "looks_stationary"
    assert "Of the 3 rows with a q-value below 0.05, 2 hold" in warning["message"]


def test_a_series_whose_partners_are_unrelated_is_doubted_and_a_true_cluster_is_not():
    rng = np.random.default_rng(3)
    walks, noise = rng.standard_normal((500, 6)).cumsum(axis=0), rng.standard_normal((500, 6))
    cluster = scanned("johansen", pair_scan(series=(walks[:, :1] + noise).tolist()))
    assert all(row["q_value"] < 0.05 for row in cluster["rows"])
    assert cluster["warnings"] == []

    walks[:, 0] += 3 * noise[:, 0]
    scan = scanned("johansen", pair_scan(series=walks.tolist(), options={"lags": 0}))
    [warning] = [one for one in scan["warnings"] if one["code"] == "not_transitive"]
    assert warning["message"].startswith("The partners of 'y1' are")


def test_rates_with_transitory_parts_give_few_false_discoveries():
    rng = np.random.default_rng(0)
    tables = [rates(rng).tolist() for _ in range(8)]
    true = [["y1", "y4"], ["y2", "y5"], ["y3", "y6"]]

    def discoveries(**options):
        request = {"over": {"combinations": 2}, "options": options}
        scans = [scanned("johansen", request | {"series": series}) for series in tables]
        found = [row["names"] in true for s in scans for row in s["rows"] if row["q_value"] < 0.05]
        codes = {warning["code"] for scan in scans for warning in scan["warnings"]}
        return found.count(True), found.count(False), "placebo_failed" in codes

    right, false, warned = discoveries()
    assert (right >= 21, false <= 2, warned) == (True, True, False)
    _, false, warned = discoveries(methods=["corrected_trace"])
    assert (false >= 5, warned) == (True, True)


def test_a_bootstrap_too_coarse_for_the_scan_is_warned_of():
    options = {"methods": ["corrected_bootstrap"], "draws": 19, "lags": 0}
    scan = scanned("johansen", pair_scan(3, options=options))
    assert [warning["code"] for warning in scan["warnings"]] == ["coarse_p_values"]
    assert (
        scanned("johansen", pair_scan(3, options={"methods": ["bic"]}))["rows"][0]["q_value"]
        is None
    )


@pytest.mark.parametrize(
    ("fields", "code", "field"),
    [
        ({"over": None}, "invalid_field", "over"),
        ({"over": {"combinations": 2, "window": 50}}, "invalid_field", "over"),
        ({"over": {"combinations": 2, "step": 5}}, "invalid_field", "over"),
        ({"over": {"pairs": 2}}, "unknown_field", "over.pairs"),
        ({"over": {"combinations": 41}}, "invalid_field", "over.combinations"),
        ({"over": {"combinations": 20}}, "too_many_rows", "over"),
        ({"over": {"window": 201}}, "too_short", "over.window"),
        ({"over": {"window": 5}}, "too_short", "series"),
        ({"over": {"groups": "country"}}, "not_applicable", "over.groups"),
        ({"options": {"confidence": True}}, "not_applicable", "options.confidence"),
        ({"options": {"fit_rank": 3}}, "invalid_field", "options.fit_rank"),
    ],
)
def test_a_fault_of_the_request_is_refused_at_once(fields, code, field):
    with pytest.raises(InputError) as refusal:
        scanned("johansen", pair_scan(40, **fields))
    assert (refusal.value.code, refusal.value.field) == (code, field)


@pytest.mark.parametrize("exogenous", [["c"], "auto", None])
def test_regressors_go_with_every_combination(exogenous):
    series = prices(n_series=4)
    series[:, 2] = np.random.default_rng(3).random(len(series)) < 0.3
    text = dated(series, "abcd")
    scan = scanned("johansen", text, over={"combinations": 2}, options={"exogenous": exogenous})
    assert [row["names"] for row in scan["rows"]] == [["a", "b"], ["a", "d"], ["b", "d"]]
    for row in scan["rows"]:
        assert_same(row, alone("johansen", text, scan["options"], columns=[*row["names"], "c"]))


def test_a_window_takes_its_part_of_the_columns_beside_a_matrix():
    data = replace(Dataset.from_array(sample("mecm")), beside=np.arange(150.0)[:, None])
    [cut] = cuts(data, Over(window=100, step=50), Options(), range(1, 2))
    assert cut.dataset().beside.ravel().tolist() == list(range(50, 150))


@pytest.mark.parametrize("has_dates", [False, True])
def test_a_window_keeps_the_times_that_lie_in_it(has_dates):
    text = dated(prices(n_series=2), "ab") if has_dates else table("ab", prices(n_series=2))
    options = {"outliers": [10, 170], "breaks": [{"time": 140, "kind": "level"}]}
    scan = scanned("johansen", text, over={"window": 100, "step": 100}, options=options)
    own = [
        {"outliers": [10], "breaks": []},
        {"outliers": [70], "breaks": [{"time": 40, "kind": "level"}]},
    ]
    for row, times in zip(scan["rows"], own, strict=True):
        span = {"start": row["start"], "end": row["end"]}
        assert_same(row, alone("johansen", text, scan["options"] | times, **span))


def planned(series, over, chunk_seconds):
    model = MODELS["johansen"]
    options = scan_options(model, over, {"lags": 0})
    return plan_scan(model, Dataset.from_array(series), over, options, Limits(), chunk_seconds)


def test_a_stopped_scan_claims_no_more_than_the_whole_would():
    plan, content = planned(prices(), Over(combinations=2), 1e-9)
    whole = json.loads((run := LocalRun(plan, content)).finish())
    first = plan.partial_result({"0": run.parts()["0"]})
    assert (first.complete, first.total) == (False, 10)
    for row, final in zip(first.rows, whole["rows"], strict=False):
        assert row.q_value >= final["q_value"]
    assert "unfinished" in render_report(first.model_dump(mode="json"), None)


def test_memory_does_not_grow_with_rows_times_data():
    def peak(n_series):
        plan, content = planned(prices(5_000, n_series), Over(combinations=2), 1e3)
        tracemalloc.start()
        plan.run(plan.chunk(0), LocalRun(plan, content))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    # 28 pairs against 1; a copy for each would be 2.2 MB more.
    assert peak(8) < peak(2) + 1_000_000


def test_names_stay_text_in_the_report_and_the_table():
    scan = scanned("johansen", pair_scan(names=HOSTILE))
    page = Document(render_report(scan, None))
    assert not page.all("script")
    assert rows(page.all("table")[0], marked=True)[0][0] == f"{HOSTILE[0]}, {HOSTILE[1]}"
    first = next(csv.DictReader(io.StringIO(result_csv(scan))))
    assert (first["name_1"], first["name_2"]) == ("'=1+1", HOSTILE[1])
    assert float(first["q_value"]) == scan["rows"][0]["q_value"]


def test_pairs_that_are_related_are_checked_and_the_others_say_that_they_are_not():
    body = {"series": prices().tolist(), "over": {"combinations": 2}}
    quick = scanned("johansen", body)["rows"]
    full = scanned("johansen", body | {"options": {"checks": "always"}})["rows"]
    assert {row["estimate"] for row in quick} == {0, 1}
    for row, checked in zip(quick, full, strict=True):
        assert (row["estimate"], row["p_value"]) == (checked["estimate"], checked["p_value"])
        if row["estimate"]:
            assert row == checked
        else:
            assert "The model was not checked." in row["support"]["reasons"]
            assert row["support"]["level"] != "firm"

"""What the page of an estimate says, for every model."""

import copy
import json

import matplotlib
import numpy as np
import pytest

from service.presenting import answer, models
from service.presenting.report import render_report
from service.presenting.text import json_lines, number, shorten
from tests.service.report.pages import Report, dataset, estimate, rows, sample, usual
from worker.models.table import MODELS

every_model = pytest.mark.parametrize("model", MODELS)

AWKWARD_NAMES = [
    '<script>alert("x")</script>',
    "$\\frac{a$",
    "_hidden",
    "国内総生産",
    "ناتج محلي",
    '"><img src=x>',
    "{{ 7 * 7 }}",
    "a\x00\x1b\u202e\uffff\ud800b",
    "&amp; ]]>",
    "long" * 500 + "end",
]


@every_model
def test_the_answer_the_agreement_and_the_warnings_come_first(model):
    report = usual(model)
    header = report.page.all("header")[0]
    assert header.all("h1")[0].text == models.headline(report.typed)
    assert answer.agreement(report.typed) in header.text
    assert all(warning["message"] in header.text for warning in report.result["warnings"])
    assert ("no warnings" in header.text) == (not report.result["warnings"])


@every_model
def test_the_page_is_self_contained_and_every_plot_is_explained(model):
    report = usual(model)
    assert not report.page.all("script")
    assert "url(" not in report.page.all("style")[0].text
    targets = {f"#{part.attributes['id']}" for part in report.page.all("section")}
    for element in report.page.all():
        address = element.attributes.get("src") or element.attributes.get("href") or "data:"
        assert address.startswith("data:") or address in targets
    assert len(report.pictures()) > report.result["data"]["n_series"]
    assert all(len(image.attributes["alt"]) > 20 for image in report.page.all("img"))
    assert all(caption.all("p")[0].text for caption in report.page.all("figcaption"))


@every_model
def test_each_method_has_its_table_with_its_choice_marked(model):
    report = usual(model)
    tables = report.section("methods").all("table")
    for table, found in zip(tables, report.result["methods"].values(), strict=True):
        assert len(rows(table)) == len(found["table"])
        marked = [row[0] for row in rows(table, marked=True)]
        if found["estimate"] in [next(iter(row.values())) for row in found["table"]]:
            assert marked == [answer.show_estimate(found["estimate"])]
        else:
            assert not marked
            assert "outside this table" in report.section("methods").text


@every_model
def test_the_checks_are_listed_and_the_options_can_be_copied(model):
    report = usual(model)
    result = report.result
    assert [row[2] for row in rows(report.section("sensitivity"))] == [
        answer.show_estimate(row["estimate"]) for row in result["sensitivity"]
    ]
    assert [row[1] for row in rows(report.section("residual-checks"))] == [
        row["hypothesis"] for row in result["residual_checks"]
    ]
    assert json.loads(report.page.all("pre")[0].text) == result["options"]


def test_confidence_comes_with_its_verdicts_and_its_note():
    data = dataset(sample("johansen"))
    report = Report(
        estimate("johansen", data, methods=["bic"], lags=0, confidence={"draws": 99}), svg=False
    )
    section, confidence = report.section("confidence"), report.result["confidence"]
    assert answer.trust(report.typed.confidence) in section.text
    assert confidence["note"] in section.text
    assert rows(section)[0][:2] == ["0", "ruled out"]
    assert [int(row[0]) for row in rows(section, marked=True)] == confidence["plausible"]


def test_doubts_stand_out():
    result = copy.deepcopy(usual("johansen").result)
    result["sensitivity"][0]["estimate"] = result["methods"]["hq"]["estimate"] = 3
    result["data"]["dropped"] = [{"what": "the column notes", "reason": "it holds text"}]
    result["data"]["prepare"] = {"transform": {"a\u202e<b>": "log"}}
    report = Report(result, svg=False)
    differing = [e.text for e in report.page.all("li") if e.attributes.get("class") == "differing"]
    assert "hq 3" in differing
    assert rows(report.section("sensitivity"), marked=True)[0][2] == "3"
    assert rows(report.section("what-was-read")) == [["the column notes", "it holds text"]]
    assert json.loads(report.page.all("pre")[1].text) == result["data"]["prepare"]


def test_a_model_without_plots_of_its_own_gets_the_generic_page():
    known = usual("johansen")
    report = Report(known.result | {"model": "fifth", "forecast": None}, known.data, svg=False)
    assert report.page.all("h1")[0].text == "The estimate is 1."
    assert report.plot_titles == ["The series"]
    assert len(report.section("methods").all("table")) == len(known.result["methods"])


@every_model
def test_a_result_with_only_its_required_fields_and_no_data_has_a_page(model):
    full = MODELS[model].result_type.model_validate(usual(model).result)
    bare = full.model_dump(mode="json", exclude_defaults=True) | {"model": model}
    for field in ("sensitivity", "residual_checks"):
        del bare[field]
    bare["data"] = usual(model).result["data"]
    report = Report(bare, svg=False)
    assert models.headline(report.typed) in report.text
    assert report.plot_titles == usual(model).plot_titles[1:]


def test_names_stay_text_in_the_page_and_its_plots():
    times = [f"<i>${n}$ 時" for n in range(300)]
    # The result is made under plain names, since JSON cannot carry half a surrogate pair.
    result = copy.deepcopy(usual("banded").result)
    result["data"]["names"] = result["fit"]["column_order"] = AWKWARD_NAMES
    result["forecast"]["names"] = AWKWARD_NAMES
    result["warnings"] = [{"code": "<b>", "message": name} for name in AWKWARD_NAMES]
    report = Report(result, dataset(sample("banded"), times, names=AWKWARD_NAMES))

    assert not report.page.all("script")
    assert len(report.pictures()) == len(report.page.all("img"))
    listed = [item.text for item in report.section("what-was-read").all("li")]
    assert listed[:7] == AWKWARD_NAMES[:7]
    assert listed[7] == "a\\u0000\\u001b\\u202e\\uffff\\ud800b"
    assert "\u202e" not in report.html.encode().decode()
    drawn = {text for picture in report.pictures() for text in picture.itertext()}
    assert {"$\\frac{a$", "_hidden", "国内総生産", "ناتج محلي", "&amp; ]]>", times[50]} <= drawn


def test_a_long_name_keeps_both_its_ends():
    assert shorten("north" + "-" * 100 + "east", 12) == "north--…east"
    assert shorten("国内総生産国内総生産", 12) == "国内総生…生産"


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0"),
        (1200, "1,200"),
        (-3279.514, "−3,279.51"),
        (0.5, "0.5000"),
        (1.5e-200, "1.500e−200"),
        (2e200, "2.000e+200"),
    ],
)
def test_numbers_keep_their_digits(value, text):
    assert number(value) == text


def test_settings_without_fields_are_still_json():
    assert json.loads("".join(json_lines({}))) == {}


def test_the_page_does_not_depend_on_the_moment_or_on_matplotlib_settings():
    report = usual("johansen")
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        assert render_report(report.result, report.data) == report.html
        assert matplotlib.rcParams["text.usetex"]


def _noise(*shape):
    return np.random.default_rng(3).standard_normal((200, *shape))


@pytest.mark.parametrize(
    ("model", "values", "options", "expected"),
    [
        ("hankel", _noise(2), {"methods": ["bic"]}, 0),
        ("hankel", _noise(1), {}, 0),
        ("hankel", _noise(2), {"methods": ["bartlett"], "blocks": 1, "min_rank": 2}, 2),
        ("johansen", _noise(2).cumsum(axis=0), {"methods": ["bic"], "lags": 0}, 0),
        ("johansen", _noise(2), {"lags": 0, "draws": 19}, 2),
        ("johansen", _noise(1), {"methods": ["corrected_bootstrap"], "draws": 19}, 1),
        ("mecm", _noise(2, 2).cumsum(axis=0), {"methods": ["pooled_trace"], "horizon": 0}, [0, 0]),
        ("mecm", _noise(1, 1), {"methods": ["bic"]}, [1, 1]),
        ("mecm", _noise(2, 1), {"methods": ["bic"], "ranks": [1, 1], "min_rank": 1}, [1, 1]),
        ("banded", _noise(6), {"methods": ["pooled_score"], "holdout": 1}, 0),
        ("banded", _noise(6), {"methods": ["ratio"], "bandwidth": 0}, 0),
    ],
)
def test_the_smallest_and_the_largest_answers_have_a_page(model, values, options, expected):
    data = dataset(values)
    report = Report(estimate(model, data, **options), data)
    assert report.result["estimate"] == expected
    assert models.headline(report.typed) in report.text
    assert len(report.plot_titles) > 1
    assert "nan" not in report.text.split()

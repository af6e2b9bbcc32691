"""Estimates through the real queue."""

import json

import numpy as np
import pytest
from statsmodels.datasets import danish_data, interest_inflation

from tests.samples import GROWTH, WAIT, autoregression, small_estimate
from worker.models.table import MODELS

HANKEL = "/v1/estimates/hankel"


def refusal(reply, status=422):
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["status"] == status
    return reply.json()


@pytest.fixture(scope="module")
def examples(service):
    listed = service.client.get("/openapi.json").json()["components"]["examples"]
    return {name: example["value"] for name, example in listed.items()}


def test_a_submission_answers_202_with_the_job_and_its_place(client):
    reply = client.post(HANKEL, json=small_estimate())
    job = reply.json()
    assert reply.status_code == 202
    assert reply.headers["location"] == f"/v1/jobs/{job['id']}"
    assert (job["kind"], job["model"], job["status"]) == ("estimate", "hankel", "queued")

    ended = client.ended(job["id"])
    assert ended["progress"]["done"] == ended["progress"]["total"]
    assert ended["created_at"] <= ended["started_at"] <= ended["finished_at"] < ended["expires_at"]
    assert client.get(f"/v1/jobs/{job['id']}/result").json() == ended["result"]


def test_prefer_wait_answers_200_with_the_result(client):
    reply = client.post(HANKEL, json=small_estimate(), headers=WAIT)
    assert reply.status_code == 200
    assert reply.json()["result"]["estimate"] == 1


@pytest.mark.parametrize("model", MODELS)
def test_the_documented_example_works_and_its_options_reproduce_it(client, examples, model):
    result = client.estimate(model, examples[model])
    assert result["model"] == model
    assert result["method"] == result["options"]["methods"][0]
    assert result["estimate"] == result["methods"][result["method"]]["estimate"]

    again = client.estimate(model, examples[model] | {"options": result["options"]})
    assert again["options"] == result["options"]
    assert [found["estimate"] for found in again["methods"].values()] == [
        found["estimate"] for found in result["methods"].values()
    ]


@pytest.mark.parametrize("model", MODELS)
def test_confidence_runs_as_chunks_and_holds_the_estimate(client, examples, model):
    body = examples[model] | {"options": {"seed": 3, "confidence": {"draws": 19}}}
    job = client.ended(client.submit(f"/v1/estimates/{model}", body))
    confidence = job["result"]["confidence"]
    assert job["progress"]["total"] >= 3
    assert job["result"]["estimate"] in confidence["plausible"]
    assert 0.5 < confidence["recovery_rate"] <= 1
    assert "never be excluded" in confidence["note"]


def test_an_upload_gives_the_same_as_json(client):
    options = {"seed": 1, "methods": ["bartlett", "bic"]}
    uploaded = client.estimate(
        "hankel", files={"file": GROWTH.read_bytes()}, data={"options": json.dumps(options)}
    )
    series = np.loadtxt(GROWTH, delimiter=",", skiprows=1, usecols=(1, 2, 3))
    sent = client.estimate("hankel", {"series": series.tolist(), "options": options})
    assert uploaded["methods"] == sent["methods"]
    assert uploaded["data"]["names"] == ["gdp", "consumption", "investment"]


def test_a_large_body_gives_the_same_as_it_would_in_process(client):
    from worker.dataset import Dataset

    series, model = autoregression(200_000), MODELS["hankel"]
    options = {"seed": 1, "methods": ["bic"], "blocks": 2}
    result = client.estimate("hankel", {"series": series.tolist(), "options": options})
    direct = model.estimate(Dataset.from_array(series), model.options_type(**options))
    assert result["methods"] == direct.model_dump(mode="json")["methods"]


def test_units_do_not_matter(client):
    plain = client.estimate("hankel", small_estimate())
    scaled = client.estimate("hankel", {"series": (autoregression() * [1e12, 1e-6]).tolist()})
    for method, found in plain["methods"].items():
        assert scaled["methods"][method]["estimate"] == found["estimate"]


def with_column(values):
    series = np.column_stack([autoregression(), np.broadcast_to(values, 300)])
    return {"series": series.tolist(), "names": ["a", "b", "odd"]}


def with_cell(value):
    body = small_estimate() | {"names": ["a", "odd"]}
    body["series"][6][1] = value
    return body


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ({}, {"field": "series"}),
        ({"series": []}, {"field": "series"}),
        ({"series": [[1, 2]] * 6 + [[3]] + [[4, 5]] * 50}, {"row": 7}),
        (with_cell("seven"), {"row": 7, "column": "odd"}),
        (with_cell(None), {"row": 7, "column": "odd"}),
        (with_cell(float("nan")), {"row": 7, "column": "odd"}),
        (with_cell(float("inf")), {"row": 7, "column": "odd"}),
        (with_column(5.0), {"code": "constant_series", "column": "odd"}),
        (with_column(autoregression() @ [2, -1]), {"code": "collinear_series", "column": "odd"}),
        ({"series": autoregression(3).tolist()}, {"code": "too_short"}),
        (small_estimate(block=2), {"code": "unknown_field", "field": "options.block"}),
        (small_estimate(methods=["guess"]), {"field": "options.methods.0"}),
        (small_estimate(alpha=float("nan")), {"field": "options.alpha"}),
        (small_estimate() | {"name": []}, {"code": "unknown_field", "field": "name"}),
    ],
)
def test_bad_input_is_refused_at_submission_by_name(client, body, expected):
    reply = client.post(
        HANKEL, content=json.dumps(body), headers={"Content-Type": "application/json"}
    )
    assert refusal(reply).items() >= expected.items()


@pytest.mark.parametrize(
    ("request_", "status", "code"),
    [
        ({"content": b"{", "headers": {"Content-Type": "application/json"}}, 422, "invalid_json"),
        ({"json": [1, 2]}, 422, "invalid_json"),
        ({"content": b"a,b\n1,2"}, 415, "unsupported_media_type"),
        ({"files": {"data": b"1"}}, 422, "unknown_field"),
        ({"files": {"file": b"1\n2"}, "data": {"options": "lags=2"}}, 422, "invalid_json"),
        (
            {"content": b"x", "headers": {"Content-Type": "multipart/form-data"}},
            422,
            "invalid_form",
        ),
    ],
)
def test_a_malformed_request_gets_a_problem_document(client, request_, status, code):
    assert refusal(client.post(HANKEL, **request_), status)["code"] == code


def test_an_unknown_model_is_404(client):
    refusal(client.post("/v1/estimates/arima", json=small_estimate()), 404)


def test_preview_reads_without_making_a_job(client):
    prepare = {"prepare": json.dumps({"columns": ["investment", "gdp"]})}
    preview = client.post("/v1/preview", files={"file": GROWTH.read_bytes()}, data=prepare).json()
    assert (preview["data"]["n_obs"], preview["data"]["frequency"]) == (202, "quarterly")
    assert preview["first_rows"][0]["values"] == [8.0213, 2.4942]


def test_the_gas_furnace_has_a_low_order(client, shared_data):
    upload = {"file": (shared_data / "gas-furnace.csv").read_bytes()}
    result = client.estimate("hankel", files=upload)
    assert result["data"]["n_obs"] == 296
    # Box and Jenkins's model has a delay of three steps and second-order noise.
    assert 3 <= result["estimate"] <= 8


def test_bic_picks_one_row_and_one_column_relation_in_the_oecd_data(client, shared_data):
    wide, long = (
        client.estimate(
            "mecm",
            files={"file": (shared_data / f"oecd_{shape}.csv").read_bytes()},
            data={"options": '{"outliers": [], "breaks": []}'},
        )
        for shape in ("wide", "long")
    )
    assert wide["methods"]["bic"]["estimate"] == [1, 1]
    assert long["methods"] == wide["methods"]


def test_denmark_matches_urca(client):
    options = {"lags": 1, "deterministic": "restricted_constant", "seasons": 4}
    form = {
        "options": json.dumps(options | {"methods": ["trace"]}),
        "prepare": json.dumps({"columns": ["lrm", "lry", "ibo", "ide"]}),
    }
    upload = {"file": danish_data.load_pandas().data.to_csv().encode()}
    table = client.estimate("johansen", files=upload, data=form)["methods"]["trace"]["table"]
    assert [row["statistic"] for row in table] == pytest.approx(
        [49.144365, 19.056914, 8.694964, 2.352233], rel=1e-6
    )


def test_german_rates_have_the_textbook_rank_once_their_seasons_are_found(client):
    """Lütkepohl's set E6."""
    upload = {"file": interest_inflation.load_pandas().data.to_csv(index=False).encode()}
    result = client.estimate("johansen", files=upload)
    assert (result["data"]["names"], result["estimate"]) == (["Dp", "R"], 1)
    assert result["options"]["seasons"] == 4

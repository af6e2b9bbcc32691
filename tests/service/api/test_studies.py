"""Studies through the real queue."""

import csv
import io

import pytest

from tests.cluster import Cluster, eventually
from tests.samples import small_estimate, small_study, study_lasting, undisturbed
from worker.broker import queue_name
from worker.models.table import MODELS
from worker.study import PRESETS


@pytest.mark.parametrize("model", MODELS)
def test_workers_give_the_numbers_of_one_process_and_each_sample_again(client, model):
    design = dict(MODELS[model].example_design)
    spec = {"model": model, "design": design, "replications": 4, "seed": 5}
    job_id = client.study(spec)
    result = client.result(job_id)
    assert result == undisturbed(spec)

    for method, figures in result["cells"][0]["methods"].items():
        assert sum(figures["distribution"].values()) == pytest.approx(1), method
    first = client.get(f"/v1/jobs/{job_id}/cells/0/replications/0").json()
    alone = undisturbed(spec | {"replications": 1})["cells"][0]["methods"]
    for method, found in client.estimate(model, first)["methods"].items():
        assert found["estimate"] == alone[method]["mean"], method
    assert client.get(f"/v1/jobs/{job_id}/cells/0/replications/4").status_code == 404


def test_the_csv_is_tidy_and_holds_the_same_figures(client):
    job_id = client.study(small_study(design={}, grid={"n_obs": [100, 200]}))
    cells = client.result(job_id)["cells"]
    reply = client.get(f"/v1/jobs/{job_id}/result", headers={"Accept": "text/csv"})
    assert reply.text == client.get(f"/v1/jobs/{job_id}/result?format=csv").text
    rows = list(csv.DictReader(io.StringIO(reply.text)))
    assert [(row["n_obs"], row["method"]) for row in rows] == [
        (n_obs, method) for n_obs in ("100", "200") for method in ("bartlett", "bic")
    ]
    for row in rows:
        figures = cells[int(row["cell"])]["methods"][row["method"]]
        for name in ("mean", "mean_se", "rmse", "hit_rate", "hit_rate_se"):
            assert float(row[name]) == figures[name]


def test_presets_are_listed_with_specs_that_the_api_takes(client):
    presets = client.get("/v1/presets").json()["presets"]
    assert [preset["name"] for preset in presets] == list(PRESETS)
    assert {"hankel-paper", "mecm-paper", "banded-paper"} <= set(PRESETS)
    for preset in presets:
        assert client.delete(f"/v1/jobs/{client.study(preset['spec'])}").status_code == 204


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"design": {"modulus": 1.2}}, "design.modulus"),
        ({"design": {"n_obs": 30}, "options": {"blocks": 20}}, "options.blocks"),
        ({"replications": 10**12}, "replications"),
        ({"grid": {"modulos": [0.5]}}, "grid.modulos"),
        ({"model": "arima"}, "model"),
    ],
)
def test_an_impossible_study_is_refused_at_submission(client, fields, field):
    reply = client.post("/v1/simulations", json=small_study(**fields))
    assert (reply.status_code, reply.json()["field"]) == (422, field)


@pytest.fixture(scope="module")
def small_chunks(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("studies"), chunk_seconds=0.1) as cluster:
        yield cluster.start()


def test_a_huge_study_shows_its_progress_and_keeps_its_work_when_cancelled(small_chunks):
    client = small_chunks.client
    job_id = client.study(small_study(replications=100_000_000))
    job = client.under_way(job_id)
    assert job["progress"]["total"] == 100_000_000
    assert job["progress"]["seconds_left"] > 600
    assert job["partial_result"]["cells"][0]["replications"] >= job["progress"]["done"]
    assert small_chunks.redis.llen(queue_name("bulk")) <= 2
    assert small_chunks.redis.dbsize() < 40

    job = client.post(f"/v1/jobs/{job_id}/cancel").json()
    kept = client.get(f"/v1/jobs/{job_id}/result").json()
    assert (job["status"], job["result"], kept["complete"]) == ("cancelled", kept, False)
    assert kept["cells"][0]["replications"] == job["progress"]["done"] > 0
    assert [warning["code"] for warning in kept["warnings"]] == ["incomplete"]
    eventually(lambda: small_chunks.redis.llen(queue_name("bulk")) == 0)
    assert client.job(job_id) == job


def test_two_studies_share_the_workers(small_chunks):
    client = small_chunks.client
    long = client.study(small_study(replications=100_000_000))
    before = client.under_way(long)["progress"]["done"]
    short = study_lasting(2)
    client.result(client.study(short))
    after = client.post(f"/v1/jobs/{long}/cancel").json()["progress"]["done"]
    assert 0.5 < (after - before) / short["replications"] < 2


def test_only_a_study_can_be_extended(client):
    job_id = client.submit("/v1/estimates/hankel", small_estimate())
    assert client.post(f"/v1/jobs/{job_id}/extend", json={}).json()["code"] == "not_a_study"
    assert client.post("/v1/jobs/none/extend", json={}).status_code == 404


def test_a_preview_makes_no_job(client):
    before = client.get("/v1/jobs").json()["jobs"]
    spec = small_study(design={}, grid={"order": [1, 2]})
    preview = client.post("/v1/simulations/preview", json=spec).json()
    assert [cell["truth"] for cell in preview["cells"]] == [1, 2]
    assert (preview["total_replications"], preview["timed"]) == (100, True)
    assert [job["id"] for job in client.get("/v1/jobs").json()["jobs"]] == [j["id"] for j in before]
    refusal = client.post("/v1/simulations/preview", json=small_study(design={"modulus": 2}))
    assert (refusal.status_code, refusal.json()["field"]) == (422, "design.modulus")


def test_a_study_like_a_job_repeats_without_it(client):
    job_id = client.submit("/v1/estimates/hankel", small_estimate())
    estimate = client.result(job_id)
    study_id = client.study({"like": job_id, "replications": 3, "support": 0})
    result = client.result(study_id)
    assert result["cells"][0]["truth"] == estimate["estimate"]
    assert result["source"]["n_obs"] == estimate["data"]["n_obs"]
    assert "like_fit" in [warning["code"] for warning in result["warnings"]]

    client.delete(f"/v1/jobs/{job_id}")
    assert client.result(client.study(result["spec"]))["cells"] == result["cells"]
    assert client.post("/v1/simulations", json={"like": job_id}).status_code == 404
    refusal = client.post("/v1/simulations", json={"like": study_id}).json()
    assert (refusal["code"], refusal["field"]) == ("not_an_estimate", "like")


def test_a_cancelled_and_then_a_finished_study_are_extended(small_chunks):
    client = small_chunks.client
    spec = small_study(design={}, grid={"n_obs": [100, 150]}, replications=1_000_000)
    first = client.study(spec)
    client.under_way(first)
    assert "An unfinished study" in client.get(f"/v1/jobs/{first}/report?partial=true").text
    assert client.post(f"/v1/jobs/{first}/extend", json={}).json()["code"] == "job_not_ended"
    client.post(f"/v1/jobs/{first}/cancel")
    cells = client.get(f"/v1/jobs/{first}/result").json()["cells"]
    done = [cell["replications"] for cell in cells]

    # Chunks end out of order, so the work may reach a little beyond its count.
    count = max(done) + 1_500
    second = client.submit(f"/v1/jobs/{first}/extend", {"replications": count})
    client.result(second)
    assert client.job(second)["progress"]["total"] == 2 * count - sum(done)
    third = client.submit(f"/v1/jobs/{second}/extend", {"replications": count + 10})
    assert client.result(third) == undisturbed(spec | {"replications": count + 10})
    assert client.job(third)["progress"]["done"] == 20


def test_workers_solve_as_one_process_does_and_serve_the_kept_rows(client):
    fields = {"solve": {"hit_rate": 0.7}, "keep_replications": True, "replications": 100}
    spec = small_study(design={"n_obs": 100, "order": 2}, **fields)
    job_id = client.study(spec)
    result = client.result(job_id)
    assert result == undisturbed(spec)
    table = client.get(f"/v1/jobs/{job_id}/tables/replications?format=csv").text
    rows = list(csv.DictReader(io.StringIO(table)))
    assert len(rows) == 2 * sum(cell["replications"] for cell in result["cells"])
    last = rows[-1]
    again = client.get(f"/v1/jobs/{job_id}/cells/{last['cell']}/replications/{last['replication']}")
    assert len(again.json()["series"]) == int(last["n_obs"])
    found = client.estimate("hankel", again.json())["methods"][last["method"]]
    assert found["estimate"] == int(last["estimate"])

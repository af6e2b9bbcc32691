"""Scans through the real service and the command line."""

import json

from tests.cluster import kill, rankspan
from tests.samples import LEVELS, WAIT, pair_scan, prices, scanned


def test_a_scan_gives_its_rows_as_json_csv_and_a_page(client):
    body, headers = pair_scan(), WAIT | {"Idempotency-Key": "pairs"}
    job = client.post("/v1/scans/johansen", json=body, headers=headers).json()
    assert (job["kind"], job["progress"]["done"], job["progress"]["total"]) == ("scan", 10, 10)
    assert job["result"] == scanned("johansen", body)
    path = f"/v1/jobs/{job['id']}"
    assert client.get(f"{path}/result?format=csv").text.startswith("name_1,name_2,estimate,")
    assert "Of 10 pairs" in client.get(f"{path}/report").text

    assert client.post("/v1/scans/johansen", json=body, headers=headers).json()["id"] == job["id"]
    other = client.post(
        "/v1/scans/johansen", json=pair_scan(over={"combinations": 3}), headers=headers
    )
    assert other.json()["code"] == "idempotency_key_reused"


def test_refusals_have_their_status(client):
    wide = client.post("/v1/scans/johansen", json=pair_scan(40, over={"combinations": 20}))
    assert (wide.status_code, wide.json()["code"]) == (422, "too_many_rows")
    form = {"data": {"over": '{"window": 50}'}, "files": {"file": LEVELS.read_bytes()}}
    assert client.post("/v1/estimates/johansen", **form).json()["field"] == "over"


def test_the_command_gives_the_same_here_and_on_a_server(service, tmp_path):
    command = ["scan", "johansen", LEVELS, "--transform", "log", "--window", 100, "--step", 50]
    here = rankspan(*command, "--csv", tmp_path / "here.csv")
    assert "windows" in here.stdout, here.stderr
    there = rankspan(*command, "--csv", tmp_path / "there.csv", "--json", "--url", service.url)
    assert len(json.loads(there.stdout)["rows"]) == 3
    assert (tmp_path / "here.csv").read_text() == (tmp_path / "there.csv").read_text()


def test_a_cancelled_scan_keeps_its_rows(client):
    slow = pair_scan(100, options={"methods": ["corrected_bootstrap"]})
    job_id = client.submit("/v1/scans/johansen", slow)
    assert "partial_result" not in client.under_way(job_id)
    job = client.post(f"/v1/jobs/{job_id}/cancel").json()
    assert not job["result"]["complete"]
    assert 0 < len(job["result"]["rows"]) == job["progress"]["done"] < 4_950


def test_a_scan_outlives_its_worker(cluster):
    cluster.settings |= {"lease_seconds": 2, "chunk_seconds": 0.01}
    cluster.start()
    body = {"series": prices(n_series=2).tolist(), "over": {"window": 150, "step": 2}}
    body["options"] = {"methods": ["corrected_bootstrap"]}
    job_id = cluster.client.submit("/v1/scans/johansen", body)
    cluster.client.under_way(job_id)
    kill(cluster.worker)
    cluster.start_worker()
    assert cluster.client.result(job_id) == scanned("johansen", body)

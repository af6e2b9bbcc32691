from pathlib import Path

from tests.cluster import rankspan
from tests.samples import GROWTH


def test_a_model_with_only_an_estimate_is_served(cluster, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent))
    client = cluster.start(queues="quick").client
    body = {"series": [[1, 2, 3], [2, 4, 6], [0, 1, 0]]}
    job_id = client.submit("/v1/estimates/toy", body)
    assert client.result(job_id)["estimate"] == 2
    assert "The estimate is 2." in client.get(f"/v1/jobs/{job_id}/report").text
    assert "/v1/estimates/toy" in client.get("/openapi.json").json()["paths"]
    assert "The estimate is 3." in rankspan("estimate", "toy", GROWTH).stdout

    for path, asked, field in (
        ("/v1/estimates/toy", body | {"options": {"confidence": True}}, "options.confidence"),
        ("/v1/simulations", {"model": "toy"}, "model"),
    ):
        refusal = client.post(path, json=asked)
        assert (refusal.status_code, refusal.json()["field"]) == (422, field)

"""Real processes that are spawned, not forked, and that no kernel ends with their parent.

That is how macOS runs them. These tests force it on whichever system they run.
"""

import json
import os
import signal
import time
from pathlib import Path

import pytest

from tests.cluster import alive, command_of, eventually, family, pool_of, rankspan
from tests.samples import small_estimate, small_study, study_lasting, undisturbed


@pytest.fixture(autouse=True)
def like_macos(monkeypatch):
    folder = str(Path(__file__).parent / "like_macos")
    monkeypatch.setenv("PYTHONPATH", folder, prepend=os.pathsep)


def test_serve_runs_jobs_and_reports_and_stops_cleanly(cluster):
    (cluster.folder / "billiard.py").write_text("raise SystemExit('shadowed')")
    server, client = cluster.serve(), cluster.client
    job_id = client.submit("/v1/estimates/hankel", small_estimate())
    assert client.result(job_id)["estimate"] == 1
    assert client.result(client.study(small_study())) == undisturbed(small_study())
    assert "Residual checks" in client.get(f"/v1/jobs/{job_id}/report").text

    members = family(server)
    assert any("--billiard-fork" in command_of(member) for member in members)
    assert not any("heavy_work" in command_of(member) for member in members)
    server.send_signal(signal.SIGINT)
    assert server.wait(60) == 0
    eventually(lambda: not alive(members))
    before, _, rest = cluster.log("serve").partition("rankspan is ready")
    lines = [*before.splitlines(), *rest.partition("Ctrl-C stops it.\n")[2].splitlines()]
    events = [json.loads(line) for line in lines]
    assert {event["level"] for event in events} == {"info"}
    assert job_id in [event["job_id"] for event in events if event["event"] == "job_computed"]


def test_limits_hold_and_a_killed_worker_leaves_no_orphan(cluster):
    cluster.start_redis()
    cluster.start_api(chunk_seconds=3_000)
    client = cluster.client
    worker = cluster.start_worker(queues="bulk", time_limit_seconds=4, max_attempts=1)
    assert client.ended(client.study(study_lasting(1_000)))["error"]["code"] == "time_limit"

    # The process that replaces the killed one takes the next job.
    job_id = client.study(study_lasting(1_000, seed=2))
    eventually(lambda: client.job(job_id)["status"] != "queued")
    members = family(worker)
    worker.kill()
    eventually(lambda: not alive(members))


def test_a_worker_whose_pool_cannot_run_jobs_is_not_counted(cluster, monkeypatch):
    monkeypatch.setenv("BREAK_POOL_PROCESSES", "1")
    cluster.start_redis()
    cluster.start_api()
    worker = cluster.start_worker(queues="quick")
    cluster.client.submit("/v1/estimates/hankel", small_estimate())
    eventually(lambda: "NotRegistered" in cluster.log("worker"))
    time.sleep(1)  # Two heartbeats, if it were to send any.
    assert pool_of(worker)
    assert cluster.client.get("/readyz").json()["workers"] == 0
    assert rankspan("worker", "--check", **cluster.settings).returncode == 1

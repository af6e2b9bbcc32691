"""A real primary, replicas and sentinels: no accepted job is lost with the primary."""

import io
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from urllib.parse import quote

import redis

from tests.cluster import Client, eventually, find_program, free_port, kill
from tests.samples import small_estimate, small_study, undisturbed
from worker.store import StoreUnavailableError, Submission
from worker.study import StudyRequest, plan_study

HANKEL = "/v1/estimates/hankel"
PASSWORD, SENTINEL_PASSWORD = "of;the@store", "of-the-sentinels"
QUOTED = quote(PASSWORD)


def ask(port, *command, password=PASSWORD):
    with redis.Redis("127.0.0.1", port, password=password, retry=None, protocol=2) as server:
        return server.execute_command(*command)


def start_server(cluster, name, configuration):
    port, folder = free_port(), cluster.folder / name
    folder.mkdir()
    (folder / "conf").write_text(f"bind 127.0.0.1\nport {port}\n{configuration}")
    mode = ["--sentinel"] if name.startswith("sentinel") else []
    command = [find_program("redis-server"), folder / "conf", *mode]
    return cluster.spawn(name, command, cwd=folder), port


def start_stores(cluster, replicas):
    """The primary first, each as a process and a port."""
    shared = f"requirepass {PASSWORD}\nmasterauth {PASSWORD}\nrepl-diskless-sync-delay 0\n"
    stores = [start_server(cluster, "primary", shared)]
    for number in range(replicas):
        following = f"{shared}replicaof 127.0.0.1 {stores[0][1]}"
        stores.append(start_server(cluster, f"replica{number}", following))
    eventually(lambda: str(ask(stores[0][1], "INFO", "replication")).count("online") == replicas)
    return stores


def start_sentinels(cluster, primary_port, replicas):
    configuration = f"""requirepass {SENTINEL_PASSWORD}
        sentinel monitor jobs 127.0.0.1 {primary_port} 2
        sentinel auth-pass jobs {PASSWORD}
        sentinel down-after-milliseconds jobs 2000
        sentinel failover-timeout jobs 5000"""
    ports = [start_server(cluster, f"sentinel{n}", configuration)[1] for n in range(3)]

    def knows_the_others(port):
        state = ask(port, "SENTINEL MASTER", "jobs", password=SENTINEL_PASSWORD)
        return (state["num-slaves"], state["num-other-sentinels"]) == (replicas, 2)

    eventually(lambda: all(map(knows_the_others, ports)))
    # The first sentinel in the list is one that is down.
    hosts = ",".join(f"127.0.0.1:{port}" for port in [free_port(), *ports])
    return f"redis+sentinel://:{QUOTED}@{hosts}/jobs/2?sentinel_password={SENTINEL_PASSWORD}"


def test_the_primary_is_killed_under_load(cluster):
    (primary, port), *_ = start_stores(cluster, replicas=2)
    cluster.settings |= {"redis_url": start_sentinels(cluster, port, 2), "min_replicas": 1}
    cluster.start_api(wait=False, chunk_seconds=0.05)
    cluster.start_worker()
    cluster.client.await_workers()
    study = small_study(replications=2_000)
    study_id, accepted, enough = cluster.client.study(study), [], threading.Event()

    def submit():
        with Client(cluster.url) as client:
            while not enough.wait(0.1):
                reply = client.post(HANKEL, json=small_estimate())
                assert reply.status_code in (202, 503)
                if reply.status_code == 202:
                    accepted.append(reply.json()["id"])

    with ThreadPoolExecutor() as threads:
        clients = [threads.submit(submit) for _ in range(3)]
        try:
            eventually(lambda: len(accepted) >= 15)
            kill(primary)
            before = len(accepted)
            eventually(lambda: len(accepted) >= before + 15)
        finally:
            enough.set()
    assert [client.exception() for client in clients] == [None] * 3
    assert {cluster.client.result(job_id)["estimate"] for job_id in accepted} == {1}
    assert cluster.client.result(study_id) == undisturbed(study)
    logged = cluster.log("api") + cluster.log("worker")
    assert not [secret for secret in (PASSWORD, QUOTED, SENTINEL_PASSWORD) if secret in logged]
    assert sum(event["level"] == "error" for event in cluster.events("worker")) < 10


def test_a_forced_failover_drops_no_accepted_job(cluster):
    # The old primary lives on, and for a second its other replica still confirms writes.
    (_, port), *replicas = start_stores(cluster, replicas=2)
    cluster.settings |= {"redis_url": start_sentinels(cluster, port, 2), "min_replicas": 1}
    backend, accepted = cluster.backend(), []
    plan = plan_study(StudyRequest(**small_study()), backend.settings)

    def submit():
        with suppress(StoreUnavailableError):
            submission = Submission(str(time.monotonic_ns()), "owner", plan, io.BytesIO())
            accepted.append(backend.jobs.create(submission).id)
            return True

    def promoted():
        submit()
        return next((p for _, p in replicas if ask(p, "ROLE")[0] == b"master"), None)

    eventually(submit)
    leader = backend.connection.address.sentinels[-1][1]
    eventually(lambda: ask(leader, "SENTINEL FAILOVER", "jobs", password=SENTINEL_PASSWORD))
    new_port = eventually(promoted)
    eventually(lambda: backend.connection.follow_primary() or submit())
    with redis.Redis("127.0.0.1", new_port, 2, PASSWORD) as new:
        assert [job_id for job_id in accepted if not new.exists(f"rankspan:job:{job_id}")] == []


def test_an_idle_worker_finds_the_new_primary(cluster):
    # A busy one may never try the dead primary, and so never have to try again.
    (primary, port), _ = start_stores(cluster, replicas=1)
    cluster.settings["redis_url"] = start_sentinels(cluster, port, 1)
    cluster.start_api(wait=False)
    cluster.start_worker(queues="quick")
    cluster.client.await_workers()
    kill(primary)
    eventually(lambda: "Cannot connect" in cluster.log("worker"))
    job_id = eventually(lambda: cluster.client.post(HANKEL, json=small_estimate()).json().get("id"))
    assert cluster.client.result(job_id)["estimate"] == 1


def test_no_job_is_accepted_that_the_replica_lacks(cluster):
    (_, port), (replica, replica_port) = start_stores(cluster, replicas=1)
    cluster.start_api(redis_url=f"redis://:{QUOTED}@127.0.0.1:{port}", min_replicas=1)

    def submit():
        return cluster.client.post(HANKEL, json=small_estimate(), headers={"Idempotency-Key": "k"})

    replica.send_signal(signal.SIGSTOP)
    for reply in submit(), submit():  # The second finds the job on the primary.
        assert (reply.status_code, "RANKSPAN_MIN_REPLICAS" in reply.text) == (503, True)
    replica.send_signal(signal.SIGCONT)
    job_id = eventually(lambda: submit().json().get("id"))
    assert ask(replica_port, "EXISTS", f"rankspan:job:{job_id}")

    kill(replica)
    eventually(lambda: "RANKSPAN_MIN_REPLICAS" in cluster.client.get("/readyz").text)
    assert cluster.client.post(HANKEL, json=small_estimate()).status_code == 503
    assert [job["id"] for job in cluster.client.get("/v1/jobs").json()["jobs"]] == [job_id]

"""Whatever is killed in the middle of a study, it ends with the numbers of an undisturbed run."""

import json
import time

import pytest

from tests.cluster import Cluster, eventually, kill
from tests.faults import FAULTS
from tests.samples import small_estimate, study_lasting, undisturbed
from worker.broker import TASK_NAME, make_celery, queue_name


@pytest.fixture(scope="session")
def study():
    spec = study_lasting(3)
    return spec, undisturbed(spec)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    # Default settings but for short chunks, so that a short study has many.
    with Cluster(tmp_path_factory.mktemp("faults"), chunk_seconds=0.1) as cluster:
        yield cluster.start()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_study_survives(running, study, fault):
    spec, expected = study
    client = running.client
    counters = "chunks_started_total", "chunks_finished_total"
    before = {name: client.metric(name) for name in counters}
    job_id = client.study(spec)
    client.under_way(job_id, done=spec["replications"] // 4)

    fault(running)

    assert client.result(job_id) == expected
    # Only the chunk that was running, and one that a process had just taken, may run again.
    started, finished = (client.metric(name) - before[name] for name in counters)
    assert finished > 8
    assert started - finished <= 2
    assert client.estimate("hankel", small_estimate())["estimate"] == 1


@pytest.fixture
def without_worker(cluster):
    cluster.start_redis()
    cluster.start_api(chunk_seconds=0.1)
    return cluster


def test_lost_messages_are_replaced(without_worker, study):
    cluster, (spec, expected) = without_worker, study
    jobs = (
        cluster.client.study(spec),
        cluster.client.submit("/v1/estimates/hankel", small_estimate()),
    )
    assert cluster.redis.delete(queue_name("bulk"), queue_name("quick")) == 2
    cluster.start_worker()
    cluster.client.under_way(jobs[0])
    eventually(lambda: cluster.redis.rpop(queue_name("bulk")))

    assert cluster.client.result(jobs[0]) == expected
    assert cluster.client.result(jobs[1])["estimate"] == 1
    assert cluster.client.metric("messages_replaced_total") >= 3


def test_a_waiting_message_is_not_copied(without_worker):
    for seed in range(3):
        without_worker.client.submit("/v1/estimates/hankel", small_estimate(seed))
    time.sleep(9)  # The reconciler has settled and swept several times.
    assert without_worker.redis.llen(queue_name("quick")) == 1
    assert without_worker.client.metric("queue_depth", queue="quick") == 3


def test_a_chunk_delivered_twice_runs_once(without_worker, study):
    cluster, (spec, expected) = without_worker, study
    job_id = cluster.client.study(spec)
    celery = make_celery(cluster.backend().connection.address)

    def send_copies():
        for index in (0, 0, 1, 2, 3, 10**6):
            celery.send_task(TASK_NAME, args=(job_id, index), queue=queue_name("bulk"))

    send_copies()
    cluster.start_worker(concurrency=2)
    cluster.client.under_way(job_id)
    send_copies()
    celery.close()

    assert cluster.client.result(job_id) == expected
    started = cluster.client.metric("chunks_started_total")
    assert started == cluster.client.metric("chunks_finished_total")


def test_an_acknowledged_job_is_on_disk(without_worker):
    cluster = without_worker
    job_id = cluster.client.submit("/v1/estimates/hankel", small_estimate())
    kill(cluster.store, cluster.api)
    cluster.start(queues="quick")
    assert cluster.client.result(job_id)["estimate"] == 1


def test_a_pickled_message_is_never_opened(without_worker):
    cluster = without_worker
    job_id = cluster.client.submit("/v1/estimates/hankel", small_estimate())
    message = json.loads(cluster.redis.rpop(queue_name("quick")))
    message["content-type"] = "application/x-python-serialize"
    cluster.redis.lpush(queue_name("quick"), json.dumps(message))
    cluster.start_worker(queues="quick")

    assert cluster.client.result(job_id)["estimate"] == 1
    assert "ContentDisallowed" in cluster.log("worker")

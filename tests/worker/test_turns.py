"""The store shares the workers by key, then by job, and by time. The chunks' times are made up."""

import heapq
from collections import Counter

import pytest

from tests.cluster import Cluster
from tests.slots import IdleWorker
from worker.broker import queue_name

ENDLESS = 10**6


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("turns"), lease_seconds=600) as cluster:
        cluster.start_redis()
        cluster.redis.config_set("appendonly", "no")
        yield cluster


@pytest.fixture
def empty(store):
    store.redis.flushall()
    return store


def run(worker, seconds_of, until):
    """The seconds that each job got, when its chunks take `seconds_of[job]` on a made-up clock."""
    free = [("quick",)] * worker.slots.quick + [("quick", "bulk")] * worker.slots.bulk
    running, got, now = [], Counter(), 0
    while now < until:
        for queues in list(free):
            if lease := worker.take(queues):
                free.remove(queues)
                heapq.heappush(
                    running, (now + seconds_of[lease.job_id], lease.token, lease, queues)
                )
        step = running[0][0] - now
        for _, _, lease, _ in running:
            worker.age(lease, step)
            got[lease.job_id] += step
        now, _, lease, queues = heapq.heappop(running)
        worker.finish(lease)
        worker.beat([lease for _, _, lease, _ in running])
        free.append(queues)
    return got


def share(worker, got, owner):
    return sum(got[job] for job in got if worker.owners[job] == owner) / got.total()


def test_a_second_key_goes_next_and_messages_stay_few(empty):
    worker = IdleWorker(empty, bulk=2)
    for _ in range(200):
        worker.submit("first", ENDLESS)
    assert empty.redis.llen(queue_name("bulk")) == 3
    running = [worker.take(), worker.take()]
    small = worker.submit("second", 1)
    for lease in running:
        worker.age(lease, 1)
        worker.finish(lease)
    assert small in (worker.take().job_id, worker.take().job_id)


@pytest.mark.parametrize(
    ("slots", "first", "second"),
    [
        (2, [("bulk", 4)] * 20, [("bulk", 4)]),
        (2, [("bulk", 10)], [("bulk", 1)]),
        (4, [("bulk", 60)] * 3, [("bulk", 4)]),
        (5, [("quick", 6)] * 5, [("bulk", 8)]),
        (3, [("quick", 6), ("bulk", 8)], [("bulk", 8)]),
    ],
    ids=["many jobs", "short chunks", "long chunks", "quick work", "both kinds of work"],
)
def test_two_keys_get_half_each(empty, slots, first, second):
    worker = IdleWorker(empty, bulk=slots, quick=int(first[0][0] == "quick"))
    seconds_of = {
        worker.submit(owner, ENDLESS, queue): seconds
        for owner, jobs in (("first", first), ("second", second))
        for queue, seconds in jobs
    }
    assert 0.4 < share(worker, run(worker, seconds_of, until=300), "second") < 0.6


def test_one_keys_jobs_share_by_time_and_the_past_earns_no_credit(empty):
    worker = IdleWorker(empty, bulk=1)
    early = worker.submit("first", ENDLESS)
    run(worker, {early: 500}, until=1_000)
    late, other = worker.submit("first", ENDLESS), worker.submit("second", ENDLESS)
    got = run(worker, {early: 5, late: 1, other: 3}, until=300)
    shares = [got[job] / got.total() for job in (early, late, other)]
    assert shares == pytest.approx([0.25, 0.25, 0.5], abs=0.05)


def test_a_stream_of_new_jobs_starves_no_old_one(empty):
    worker = IdleWorker(empty, bulk=1)
    old, turns = worker.submit("first", ENDLESS, "quick"), 0
    for _ in range(4):
        worker.submit("first", 1, "quick")
    for _ in range(250):
        lease = worker.take()
        turns += lease.job_id == old
        worker.age(lease, 0.3)
        worker.finish(lease)
        worker.submit("first", 1, "quick")
    assert turns > 4


def test_ended_jobs_leave_the_lines(empty):
    worker = IdleWorker(empty, bulk=1)
    jobs = [worker.submit("first", 2) for _ in range(4)]
    worker.backend.jobs.cancel(jobs[0])
    worker.backend.jobs.delete(jobs[3])
    while lease := worker.take():
        worker.finish(lease)
    assert [worker.backend.jobs.find(job).status for job in jobs[1:3]] == ["succeeded"] * 2
    assert not empty.redis.keys("rankspan:turns:*") + empty.redis.keys("rankspan:out:*")
    assert set(empty.redis.hkeys("rankspan:used:bulk:first")) == {b"", b"+"}


@pytest.mark.parametrize("tear", ["in a commit", "no open chunk", "no message"])
def test_a_job_with_a_half_applied_write_ends_with_the_right_sum(empty, tear):
    worker = IdleWorker(empty, bulk=0)
    job_id, redis = worker.submit("first", 5), empty.redis
    worker.finish(worker.take())
    record = f"rankspan:job:{job_id}"
    if tear == "in a commit":
        redis.hset(record, mapping={"changing": 1, "done": 2})
    elif tear == "no open chunk":
        redis.delete(f"{record}:open", "rankspan:turns:bulk")
    else:
        redis.delete("rankspan:waiting:bulk", queue_name("bulk"))
    worker.backend.chunks.reconcile()
    while lease := worker.take():
        worker.finish(lease)
    ended = worker.backend.jobs.find(job_id)
    assert (ended.status, ended.done) == ("succeeded", 5)
    assert worker.backend.jobs.parts(job_id) == {"sum": b"5"}

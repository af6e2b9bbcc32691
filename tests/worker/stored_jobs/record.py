"""Record the installed release's store: `python -m tests.worker.stored_jobs.record`.

A fixture holds every key of a store with jobs in every state, and what the API said of each job.
Once released, it never changes. It is named by the release, or by an argument such as `format-2`.
"""

import base64
import gzip
import json
import sys
import tempfile
from pathlib import Path

from core import __version__
from service.api.openapi import example_request
from tests.cluster import Cluster, eventually
from tests.receiver import WEBHOOK_SETTINGS, Receiver
from tests.samples import GROWTH, pair_scan, small_estimate, small_study
from worker.models.table import MODELS
from worker.store import FORMAT

READERS = {
    b"string": lambda redis, key: [redis.get(key)],
    b"list": lambda redis, key: redis.lrange(key, 0, -1),
    b"hash": lambda redis, key: [item for pair in redis.hgetall(key).items() for item in pair],
    b"zset": lambda redis, key: [
        item
        for member, score in redis.zrange(key, 0, -1, withscores=True)
        for item in (repr(score).encode(), member)
    ],
}
HALF_DONE = small_study(replications=10_000)
HALF_SCANNED = pair_scan(n_series=12, options={"lags": 1, "methods": ["wild_bootstrap"]})


def submit_one_of_each(client):
    for name, model in MODELS.items():
        options = {"seed": 1, "confidence": {"draws": 19}}
        yield client.submit(f"/v1/estimates/{name}", example_request(model) | {"options": options})
        design = dict(model.example_design)
        yield client.study({"model": name, "design": design, "replications": 3, "seed": 1})
    yield client.submit("/v1/estimates/hankel", files={"file": GROWTH.read_bytes()})
    yield client.submit("/v1/scans/johansen", pair_scan(n_series=3))
    yield client.submit("/v1/scans/hankel", small_estimate() | {"over": {"window": 299}})


def fill(cluster, receiver):
    client = cluster.client
    for job_id in submit_one_of_each(client):
        client.result(job_id)
    cancelled = client.study(small_study(replications=10**8))
    client.under_way(cancelled)
    client.post(f"/v1/jobs/{cancelled}/cancel")
    refused = receiver.webhook("/refused", *[500] * 20)
    owing = client.submit("/v1/estimates/hankel", small_estimate() | {"webhook": refused})
    eventually(lambda: client.job(owing)["webhook"]["attempts"])
    half_done = client.study(HALF_DONE), client.submit("/v1/scans/johansen", HALF_SCANNED)
    for job_id in half_done:
        client.under_way(job_id)
    cluster.worker.terminate()
    cluster.worker.wait()

    failing = cluster.start_worker(queues="quick", memory_limit_bytes=1, max_attempts=1)
    slow = small_estimate(methods=["gaussian_elimination"], blocks=20)
    assert client.ended(client.submit("/v1/estimates/hankel", slow))["status"] == "failed"
    failing.terminate()
    failing.wait()

    list(submit_one_of_each(client))
    client.submit("/v1/estimates/hankel", small_estimate() | {"webhook": receiver.webhook("/due")})
    client.submit("/v1/estimates/hankel", small_estimate(), headers={"Idempotency-Key": "kept"})


def main(name=__version__):
    settings = {"chunk_seconds": 0.1, "job_ttl_seconds": 99 * 365 * 86_400, **WEBHOOK_SETTINGS}
    with (
        tempfile.TemporaryDirectory() as folder,
        Cluster(folder, **settings) as cluster,
        Receiver() as receiver,
    ):
        fill(cluster.start(), receiver)
        client, redis = cluster.client, cluster.redis
        jobs = [client.job(job["id"]) for job in client.get("/v1/jobs").json()["jobs"]]
        keys = {
            key.decode(): [
                kind.decode(),
                *(base64.b64encode(item).decode() for item in READERS[kind](redis, key)),
            ]
            for key in sorted(redis.keys("rankspan:*"))
            for kind in [redis.type(key)]
        }
    recorded = {"format": FORMAT, "jobs": jobs, "keys": keys}
    with (Path(__file__).parent / f"{name}.json.gz").open("xb") as fixture:
        fixture.write(gzip.compress(json.dumps(recorded).encode(), mtime=0))


if __name__ == "__main__":
    main(*sys.argv[1:])

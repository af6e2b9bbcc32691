"""Ways to disturb a running cluster. Each restarts what an operator or a container would."""

import time

from tests.cluster import PATIENCE, alive, children_of, eventually, family, kill, kill_each, pool_of


def kill_pool_processes(cluster):
    kill_each(pool_of(cluster.worker))


def kill_celery_workers(cluster):
    kill_each(children_of(cluster.worker))


def kill_worker(cluster):
    members = family(cluster.worker)
    cluster.worker.kill()
    eventually(lambda: not alive(members))
    cluster.start_worker()


def kill_api(cluster):
    kill(cluster.api)
    cluster.start_api()


def kill_redis(cluster):
    kill(cluster.store)
    time.sleep(1)
    cluster.start_redis()


def kill_everything(cluster):
    kill(cluster.store, cluster.api, cluster.worker)
    cluster.start()


def terminate_worker(cluster):
    members = family(cluster.worker)
    cluster.worker.terminate()
    assert cluster.worker.wait(PATIENCE) == 0
    eventually(lambda: not alive(members))
    cluster.start_worker()


FAULTS = [
    kill_pool_processes,
    kill_celery_workers,
    kill_worker,
    kill_api,
    kill_redis,
    kill_everything,
    terminate_worker,
]

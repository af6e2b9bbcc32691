"""Redis as managed services set it up: with no CONFIG, no file, eviction, or in cluster mode."""

import pytest

from tests.cluster import eventually, find_program, free_port
from worker.store import StoreUnavailableError


@pytest.mark.parametrize(
    ("flags", "gaps"),
    [
        ([], ["appendfsync is unknown (CONFIG is refused), not always"]),
        (
            ["--appendonly", "no", "--maxmemory-policy", "volatile-lru"],
            ["appendonly is no, not yes", "maxmemory-policy is volatile-lru, not noeviction"],
        ),
    ],
)
def test_what_can_lose_jobs_is_told_without_config(cluster, flags, gaps):
    cluster.start_redis("--rename-command", "CONFIG", "", *flags)
    eventually(cluster.redis.ping)
    assert cluster.backend().jobs.durability_gaps() == gaps


def test_cluster_mode_is_refused_by_name(cluster):
    flags = "--cluster-enabled", "yes", "--cluster-port", free_port()
    cluster.start_redis(*flags, program=find_program("redis-server"))
    eventually(cluster.redis.ping)
    jobs = cluster.backend().jobs
    for call in (jobs.require_ready, lambda: jobs.find("abc")):
        with pytest.raises(StoreUnavailableError, match="cluster mode"):
            call()

"""The compose file's services as local processes. `image.py` runs them from the built image."""

import os
from pathlib import Path

from tests.cluster import RANKSPAN, environment, find_program, kill
from tests.deployment.compose import SERVICES, Services, with_defaults
from tests.samples import small_estimate, small_study, undisturbed


def test_only_the_api_is_published_and_only_on_loopback():
    ports = {name: list(map(with_defaults, s.get("ports", []))) for name, s in SERVICES.items()}
    assert ports == {"redis": [], "api": ["127.0.0.1:8000:8000"], "worker": []}
    assert all(service["restart"] == "unless-stopped" for service in SERVICES.values())
    assert SERVICES["redis"]["volumes"] == ["jobs:/data"]


def test_the_store_can_be_chosen_in_the_env_file():
    for name in ("api", "worker"):
        address = SERVICES[name]["environment"]["RANKSPAN_REDIS_URL"]
        assert address.startswith("${RANKSPAN_REDIS_URL:-")


def test_the_services_run_a_job_together(cluster):
    find_program("redis-server")
    path = {"PATH": f"{Path(RANKSPAN).parent}{os.pathsep}{os.environ['PATH']}"}
    services = Services(cluster, lambda _, command, own: (command, environment() | own | path))

    store, _, _ = map(services.start, ("redis", "api", "worker"))
    assert cluster.client.estimate("hankel", small_estimate())["estimate"] == 1
    assert cluster.client.get("/v1/jobs", headers={"Host": "api:8000"}).status_code == 200
    job_id = cluster.client.study(small_study())
    kill(store)
    services.start("redis")
    assert cluster.client.result(job_id) == undisturbed(small_study())
    assert "store_may_lose_jobs" not in cluster.log("api")

"""The compose file's own commands, environments and health checks, run as local processes."""

import os
import re
import subprocess
from pathlib import Path

import yaml

from tests.cluster import RANKSPAN, ROOT, environment, eventually, find_program, kill
from tests.samples import small_estimate, small_study, undisturbed

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_only_the_api_is_published_and_only_on_loopback():
    ports = {name: service.get("ports") for name, service in SERVICES.items()}
    assert ports == {"redis": None, "api": ["127.0.0.1:8000:8000"], "worker": None}
    assert all(service["restart"] == "unless-stopped" for service in SERVICES.values())
    assert SERVICES["redis"]["volumes"] == ["jobs:/data"]


def test_the_services_run_a_job_together(cluster):
    find_program("redis-server")
    local = {
        "//redis:": "//127.0.0.1:",
        "6379": str(cluster.redis_port),
        "8000": str(cluster.port),
        "/data": str(cluster.folder),
    }

    def localised(text):
        with_defaults = re.sub(r"\$\{\w+:-(.*?)\}", r"\1", text)
        return re.sub("|".join(local), lambda found: local[found[0]], with_defaults)

    def environment_of(name):
        own = {key: localised(text) for key, text in SERVICES[name].get("environment", {}).items()}
        path = f"{Path(RANKSPAN).parent}{os.pathsep}{os.environ['PATH']}"
        return environment() | own | {"PATH": path, "no_proxy": "*"}

    def healthy(name):
        command = map(localised, SERVICES[name]["healthcheck"]["test"][1:])
        check = subprocess.run(list(command), env=environment_of(name), capture_output=True)
        return check.returncode == 0

    def start(name):
        assert not healthy(name)
        command = map(localised, SERVICES[name]["command"])
        process = cluster.spawn(name, command, environment_of(name))
        eventually(lambda: healthy(name))
        return process

    store, _, _ = map(start, ("redis", "api", "worker"))
    assert cluster.client.estimate("hankel", small_estimate())["estimate"] == 1
    assert cluster.client.get("/v1/jobs", headers={"Host": "api:8000"}).status_code == 200
    job_id = cluster.client.study(small_study())
    kill(store)
    start("redis")
    assert cluster.client.result(job_id) == undisturbed(small_study())
    assert "store_may_lose_jobs" not in cluster.log("api")

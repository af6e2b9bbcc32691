"""Redis behind a password and TLS."""

import subprocess
from urllib.parse import quote

from tests.cluster import eventually, find_program, kill
from tests.samples import WAIT, small_estimate

PASSWORD = "p@ss/w:rd #1"


def assert_works_in_secret(cluster):
    cluster.start_api(wait=False, log_level="debug")
    cluster.start_worker(queues="quick", log_level="debug")
    cluster.client.await_workers()
    job = cluster.client.post("/v1/estimates/hankel", json=small_estimate(), headers=WAIT).json()
    assert job["result"]["estimate"] == 1
    # The message went through the queue; the reconciler did not have to step in.
    assert cluster.client.metric("messages_replaced_total") == 0
    for spelling in (PASSWORD, quote(PASSWORD, safe="")):
        assert spelling not in cluster.log("api") + cluster.log("worker")


def refusal(cluster, url):
    kill(cluster.api)
    cluster.start_api(wait=False, redis_url=url)
    eventually(lambda: cluster.client.get("/healthz").is_success)
    return cluster.client.get("/readyz").json()["detail"]


def test_password(cluster):
    cluster.start_redis("--requirepass", PASSWORD)
    address = f"127.0.0.1:{cluster.redis_port}/3"
    cluster.settings["redis_url"] = f"redis://:{quote(PASSWORD, safe='')}@{address}"
    assert_works_in_secret(cluster)
    assert "refused the password" in refusal(cluster, f"redis://:wrong@{address}")
    eventually(lambda: "refused the password" in cluster.log("api"))


def test_tls(cluster):
    key, certificate = cluster.folder / "key.pem", cluster.folder / "certificate.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    command = [find_program("openssl"), *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    cluster.start_redis(
        *("--port", 0, "--tls-port", cluster.redis_port, "--tls-auth-clients", "no"),
        *("--tls-cert-file", certificate, "--tls-key-file", key, "--requirepass", PASSWORD),
        program=find_program("redis-server"),
    )
    url = f"rediss://default:{quote(PASSWORD, safe='')}@127.0.0.1:{cluster.redis_port}/0"
    cluster.settings["redis_url"] = f"{url}?ssl_ca_certs={certificate}"
    assert_works_in_secret(cluster)
    assert "TLS" in refusal(cluster, url)

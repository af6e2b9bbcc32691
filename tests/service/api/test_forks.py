import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tests.cluster import alive, eventually, family

np.savetxt(LARGE := io.BytesIO(), np.random.default_rng(0).normal(size=(150_000, 2)), "%.6f", ",")


def test_large_uploads_outlive_a_killed_fork_and_a_killed_fork_server(cluster):
    cluster.start_redis()
    cluster.start_api()

    def preview():
        return cluster.client.post("/v1/preview", files={"file": ("a.csv", LARGE.getvalue())})

    assert preview().status_code == 200
    (server,) = (
        each
        for each in family(cluster.api)
        if "heavy_work" in " ".join(each.cmdline()) and each.ppid() == cluster.api.pid
    )
    eventually(lambda: not server.children())

    with ThreadPoolExecutor() as pool:
        pending = pool.submit(preview)
        while not (forks := server.children()):
            assert not pending.done()
        forks[0].kill()
        assert pending.result().json()["code"] == "too_heavy"
    assert preview().status_code == 200

    server.kill()
    eventually(lambda: not alive([server]))
    assert preview().status_code == 200

import io
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from tests.cluster import alive, children_of, command_of, eventually, kill_each

np.savetxt(LARGE := io.BytesIO(), np.random.default_rng(0).normal(size=(150_000, 2)), "%.6f", ",")


def test_large_uploads_outlive_a_killed_fork_and_a_killed_fork_server(cluster):
    cluster.start_redis()
    cluster.start_api()

    def preview():
        return cluster.client.post("/v1/preview", files={"file": ("a.csv", LARGE.getvalue())})

    assert preview().status_code == 200
    (server,) = (each for each in children_of(cluster.api) if "heavy_work" in command_of(each))

    def preview_with_its_fork_killed():
        """The problem's code; or None, if the fork had answered before the signal came."""
        with ThreadPoolExecutor() as pool:
            pending = pool.submit(preview)
            while not wait([pending], timeout=0.005).done:
                kill_each(children_of(server))
        return pending.result().json().get("code")

    assert eventually(preview_with_its_fork_killed) == "too_heavy"
    eventually(lambda: not server.children())
    assert preview().status_code == 200

    server.kill()
    eventually(lambda: not alive([server]))
    assert preview().status_code == 200

"""Real rankspan processes and a real Redis on loopback, for tests and benchmarks."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import httpx
import psutil
import pytest
import redis
from prometheus_client.parser import text_string_to_metric_families

from service.launching.embedded import server_programs
from worker.backend import Backend
from worker.processes import die_with_parent
from worker.settings import Settings

ROOT = Path(__file__).resolve().parent.parent
RANKSPAN = str(Path(sys.executable).parent / "rankspan")
# Generous, since it only bounds a failure on a busy machine.
PATIENCE = 120


@cache
def bundled_or_other_server():
    """Valkey where it can be had: the tests in tests/deployment use the system's Redis."""
    return list(server_programs())[-1][1]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def reserve_port():
    """A socket that keeps a port from other programs while our server is down or starting.

    Linux lets a server bind the port too, since this socket does not listen.
    """
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    return holder


def eventually(condition, seconds=PATIENCE):
    """The first true value of `condition`, which may meet a server that is not up yet."""
    deadline, pause = time.monotonic() + seconds, 0.02
    while True:
        with suppress(httpx.TransportError, redis.RedisError, psutil.NoSuchProcess):
            if value := condition():
                return value
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(pause)
        pause = min(1.5 * pause, 0.25)  # Eager polling takes the processor from what it waits for.


def environment(**settings):
    """This process's environment with only the given rankspan settings."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("RANKSPAN_")}
    kept["no_proxy"] = "*"
    return kept | {f"RANKSPAN_{name.upper()}": str(value) for name, value in settings.items()}


def family(process):
    with suppress(psutil.NoSuchProcess):
        return [process, *process.children(recursive=True)]
    return []


def command_of(process):
    """Its command line, which is empty once it has ended."""
    with suppress(psutil.NoSuchProcess):
        return " ".join(process.cmdline())
    return ""


def alive(processes):
    def runs(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    return [process for process in processes if runs(process)]


def children_of(process):
    with suppress(psutil.NoSuchProcess):
        return alive(process.children())
    return []


def kill_each(processes):
    """SIGKILL those of them that have not ended meanwhile."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def kill(*processes):
    """SIGKILL them with all their descendants."""
    kill_each([member for process in processes for member in family(process)])
    for process in processes:
        process.wait()


def pool_of(worker):
    """A worker's pool processes: the children of its Celery workers."""
    return [child for celery in children_of(worker) for child in children_of(celery)]


class Client(httpx.Client):
    def __init__(self, url, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(
            base_url=url, headers=headers, timeout=PATIENCE, trust_env=False, verify=False
        )

    def submit(self, path, body=None, **request):
        reply = self.post(path, json=body, **request)
        assert reply.status_code == 202, reply.text
        return reply.json()["id"]

    def study(self, spec):
        return self.submit("/v1/simulations", spec)

    def job(self, job_id):
        return self.get(f"/v1/jobs/{job_id}").json()

    def ended(self, job_id, seconds=PATIENCE):
        def end():
            job = self.get(f"/v1/jobs/{job_id}", headers={"Prefer": "wait=10"}).json()
            return job if job["status"] in ("succeeded", "failed", "cancelled") else None

        return eventually(end, seconds)

    def result(self, job_id, seconds=PATIENCE):
        job = self.ended(job_id, seconds)
        assert job["status"] == "succeeded", job["error"]
        return job["result"]

    def estimate(self, model, body=None, **request):
        return self.result(self.submit(f"/v1/estimates/{model}", body, **request))

    def under_way(self, job_id, done=1):
        """Wait until at least this much is done, and require that the job is still running."""

        def far_enough():
            job = self.job(job_id)
            return job if job.get("progress", {}).get("done", 0) >= done else None

        job = eventually(far_enough)
        assert job["status"] == "running"
        return job

    def metric(self, name, **labels):
        return sum(
            sample.value
            for metric in text_string_to_metric_families(self.get("/metrics").text)
            for sample in metric.samples
            if sample.name == f"rankspan_{name}" and labels.items() <= sample.labels.items()
        )

    def await_workers(self, count=1):
        eventually(lambda: self.get("/readyz").json().get("workers", 0) >= count)


class Cluster:
    """Starts parts one by one, logs them into `folder`, and kills whatever is left at the end."""

    def __init__(self, folder, **settings):
        self.folder = Path(folder)
        self._reserved = [reserve_port(), reserve_port()]
        self.port, self.redis_port = (holder.getsockname()[1] for holder in self._reserved)
        if sys.platform != "linux":
            self._release_ports()
        self.url = f"http://127.0.0.1:{self.port}"
        self.settings = {"redis_url": f"redis://127.0.0.1:{self.redis_port}/0", **settings}
        self.client = Client(self.url)
        self.redis = redis.Redis("127.0.0.1", self.redis_port, socket_timeout=PATIENCE, retry=None)
        self._processes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        self.client.close()
        self.redis.close()
        self._release_ports()

    def _release_ports(self):
        for holder in self._reserved:
            holder.close()

    def stop(self):
        kill(*self._processes)

    def spawn(self, name, command, env=None, cwd=None):
        with (self.folder / f"{name}.log").open("ab") as log:
            process = psutil.Popen(
                list(map(str, command)),
                env=env,
                cwd=cwd or self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=die_with_parent,
            )
        self._processes.append(process)
        return process

    def start(self, concurrency=1, queues="all"):
        self.start_redis()
        self.start_api(wait=False)
        self.start_worker(concurrency, queues)
        self.client.await_workers()
        return self

    def start_redis(self, *flags, program=None):
        self.store = self.spawn(
            "redis",
            [
                *(
                    program or bundled_or_other_server(),
                    "--bind",
                    "127.0.0.1",
                    "--port",
                    self.redis_port,
                ),
                *("--appendonly", "yes", "--appendfsync", "always", "--save", "", *flags),
            ],
        )
        if not flags:
            eventually(self.redis.ping)

    def start_api(self, *, wait=True, **settings):
        env = environment(**self.settings | settings)
        self.api = self.spawn("api", [RANKSPAN, "api", "--port", self.port], env)
        if wait:
            eventually(lambda: self.client.get("/readyz").is_success)

    def start_worker(self, concurrency=1, queues="all", **settings):
        command = [RANKSPAN, "worker", "--concurrency", concurrency, "--queues", queues]
        self.worker = self.spawn("worker", command, environment(**self.settings | settings))
        return self.worker

    def serve(self, *flags, program=RANKSPAN, **settings):
        """`rankspan serve` with its embedded store, once it has printed its address."""
        ready = self.log("serve").count("is ready at")
        command = [program, "serve", "--port", self.port, "--concurrency", 1, *flags]
        server = self.spawn("serve", command, environment(**settings))
        eventually(lambda: self.log("serve").count("is ready at") > ready or server.poll())
        assert server.poll() is None, self.log("serve")
        return server

    def backend(self):
        """The store as a worker sees it, in this process."""
        return Backend(Settings(**self.settings))

    def log(self, name):
        path = self.folder / f"{name}.log"
        return path.read_text() if path.exists() else ""

    def events(self, name):
        return [json.loads(line) for line in self.log(name).splitlines()]

    def freeze_redis(self):
        self.store.send_signal(signal.SIGSTOP)

    def thaw_redis(self):
        self.store.send_signal(signal.SIGCONT)


def rankspan(*arguments, cwd=None, stdin=None, **settings):
    return subprocess.run(
        [RANKSPAN, *map(str, arguments)],
        env=environment(**settings),
        cwd=cwd,
        input=stdin,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )


def find_program(name):
    """For tests that need a system program: skip without it, except in CI."""
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if path is None:
        assert not os.environ.get("REQUIRE_TEST_PROGRAMS"), f"{name} is not installed"
        pytest.skip(f"{name} is not installed")
    return path

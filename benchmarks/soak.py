"""`make soak`: many mixed jobs from many clients and three keys, while parts are killed at random.

Every accepted job must end, a succeeded one must equal its undisturbed run, and every webhook must
be called. The store is small, so that it keeps refusing jobs for lack of room.
"""

import argparse
import json
import os
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import httpx
import psutil
import standardwebhooks

from core.simulation.replication import Streams
from tests.cluster import Client, Cluster, family, kill, pool_of
from tests.receiver import SECRET, WEBHOOK_SETTINGS, Receiver
from tests.samples import pair_scan, small_estimate, small_study
from worker.models.table import MODELS

_STUCK_SECONDS = 300
_CANCELLED_SHARE = 0.03
_WEBHOOK_SHARE = 0.2
# Most clients have the first, so that the keys are unequally busy.
_KEYS = ["first", "first", "first", "second", "third"]


@dataclass(frozen=True)
class Kind:
    path: str
    body: dict[str, Any]
    weight: float


def _kinds() -> list[Kind]:
    kinds = [Kind("/v1/estimates/hankel", small_estimate(seed), 10) for seed in range(3)]
    for name, model in MODELS.items():
        design = model.design_type.model_validate(dict(model.example_design))
        body = {"series": model.sample(design, Streams(1), 0).tolist(), "options": {"seed": 1}}
        kinds.append(Kind(f"/v1/estimates/{name}", body, 5))
    return [
        *kinds,
        Kind("/v1/estimates/hankel", small_estimate(confidence={"draws": 19}), 2),
        Kind("/v1/scans/johansen", pair_scan(4), 4),
        Kind("/v1/scans/hankel", small_estimate() | {"over": {"window": 200, "step": 50}}, 2),
        Kind("/v1/scans/johansen", pair_scan(30), 0.2),
        Kind("/v1/simulations", small_study(grid={"modulus": [0.4, 0.6, 0.8]}), 8),
        Kind("/v1/simulations", small_study(replications=20_000), 0.2),
    ]


def _insist(
    call: Callable[[], httpx.Response], refusals: list[str] | None = None
) -> httpx.Response:
    """As a careful client would: again after a broken connection or a 503."""
    deadline = time.monotonic() + _STUCK_SECONDS
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if (reply := call()).status_code != 503:
                return reply
            if refusals is not None:
                refusals.append(reply.json()["code"])
        time.sleep(0.5)
    raise TimeoutError("the service stayed unavailable")


class Soak:
    def __init__(self, cluster: Cluster, receiver: Receiver, seed: int, room: int) -> None:
        self._cluster = cluster
        self._receiver = receiver
        self._seed = seed
        self._kinds = _kinds()
        client = cluster.client
        self._expected = [client.result(client.submit(k.path, k.body)) for k in self._kinds]
        self._limit = ["--maxmemory", cluster.redis.info()["used_memory"] + room]
        cluster.redis.config_set("maxmemory", self._limit[1])
        self.refusals: list[str] = []
        self.finished = threading.Event()
        self.outcomes: list[str] = []
        self.kills: Counter[str] = Counter()
        self.memory: list[dict[str, float]] = []

    def client(self, numbers: range) -> None:
        with Client(self._cluster.url, _KEYS[numbers.start % len(_KEYS)]) as client:
            for number in numbers:
                self.outcomes.append(self._job(client, number))

    def _job(self, client: Client, number: int) -> str:
        chance = random.Random(f"{self._seed}:{number}")
        [position] = chance.choices(range(len(self._kinds)), [k.weight for k in self._kinds])
        kind, key = self._kinds[position], {"Idempotency-Key": str(number)}
        body, hook = kind.body, f"/{number}"
        if chance.random() < _WEBHOOK_SHARE:
            # Every third receiver fails the first call.
            body = body | {"webhook": self._receiver.webhook(hook, *[500] * (number % 3 == 0))}
        reply = _insist(lambda: client.post(kind.path, json=body, headers=key), self.refusals)
        if reply.status_code != 202:
            return f"BAD: submission answered {reply.status_code}"
        path = reply.headers["location"]
        cancelled = chance.random() < _CANCELLED_SHARE
        if cancelled:
            _insist(lambda: client.post(f"{path}/cancel"))
        deadline = time.monotonic() + _STUCK_SECONDS
        while time.monotonic() < deadline:
            reply = _insist(lambda: client.get(path, headers={"Prefer": "wait=20"}))
            if reply.status_code != 200:
                return f"BAD: lost ({reply.status_code})"
            if (job := reply.json())["finished_at"]:
                if "webhook" in body and not self._announced(hook, job, deadline):
                    return "BAD: its webhook was not called"
                _insist(lambda: client.delete(path))
                return self._verdict(job, self._expected[position], cancelled)
        return "BAD: stuck"

    def _announced(self, hook: str, job: dict[str, Any], deadline: float) -> bool:
        """Whether a call that the receiver accepted told of this end, with a valid signature."""
        calls, failures = self._receiver.calls[hook], len(self._receiver.answers[hook])
        while len(calls) <= failures:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.1)
        told = standardwebhooks.Webhook(SECRET).verify(calls[-1].body, calls[-1].headers)["data"]
        return bool((told["id"], told["status"]) == (job["id"], job["status"]))

    @staticmethod
    def _verdict(job: dict[str, Any], expected: dict[str, Any], cancelled: bool) -> str:
        if job["status"] == "succeeded":
            return "succeeded, identical" if job["result"] == expected else "BAD: other numbers"
        if job["status"] == "cancelled" and cancelled:
            return "cancelled on request"
        return f"BAD: {job['status']} ({job['error']['code']})"

    def disturb(self, mean_gap: float) -> None:
        cluster, chance = self._cluster, random.Random(self._seed)
        restarts: dict[str, Callable[[], object]] = {
            "store": lambda: cluster.start_redis(*self._limit),
            "api": lambda: cluster.start_api(wait=False),
            "worker": lambda: cluster.start_worker(2),
        }
        while not self.finished.wait(chance.uniform(0.5, 1.5) * mean_gap):
            target = chance.choice(["pool process", *restarts, "everything"])
            self.kills[target] += 1
            if target == "pool process":
                with suppress(psutil.Error, IndexError):
                    chance.choice(pool_of(cluster.worker)).kill()
                continue
            parts = list(restarts) if target == "everything" else [target]
            kill(*(getattr(cluster, part) for part in parts))
            for part in parts:
                restarts[part]()

    def watch_memory(self) -> None:
        while not self.finished.wait(2):
            with suppress(Exception):  # A part is being restarted.
                self.memory.append(
                    {
                        "API": self._cluster.api.memory_info().rss,
                        "worker": sum(p.memory_info().rss for p in family(self._cluster.worker)),
                        "Redis": self._cluster.redis.info("memory")["used_memory"],
                    }
                )

    def peak_mebibytes_by_quarter(self) -> dict[str, list[int]]:
        size = max(len(self.memory) // 4, 1)
        quarters = [self.memory[start : start + size] for start in range(0, 4 * size, size)]
        return {
            part: [
                round(max((m[part] for m in quarter), default=0) / 2**20) for quarter in quarters
            ]
            for part in ("API", "worker", "Redis")
        }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2_000)
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--kill-every", type=float, default=10, help="seconds; 0 for no kills")
    parser.add_argument("--room", type=float, default=3, help="MiB left in the store")
    parser.add_argument("--seed", type=int, default=1)
    asked = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with (
        tempfile.TemporaryDirectory() as folder,
        Cluster(folder, api_keys=",".join(set(_KEYS)), **WEBHOOK_SETTINGS) as cluster,
        Receiver() as receiver,
    ):
        cluster.client.headers["Authorization"] = f"Bearer {_KEYS[0]}"
        soak = Soak(cluster.start(concurrency=2), receiver, asked.seed, round(asked.room * 2**20))
        start = time.monotonic()
        known = {job["id"] for job in cluster.client.get("/v1/jobs").json()["jobs"]}
        # Parts die with the thread that started them, so the check runs before the pool closes.
        with ThreadPoolExecutor(asked.clients + 2) as threads:
            helpers = [threads.submit(soak.watch_memory)]
            if asked.kill_every:
                helpers.append(threads.submit(soak.disturb, asked.kill_every))
            shares = [range(first, asked.jobs, asked.clients) for first in range(asked.clients)]
            try:
                list(threads.map(soak.client, shares))
            finally:
                soak.finished.set()
            for helper in helpers:
                helper.result()
            listed = []
            for key in set(_KEYS):
                with Client(cluster.url, key) as client:
                    listed += _insist(partial(client.get, "/v1/jobs?limit=1000")).json()["jobs"]
    unclaimed = sum(job["id"] not in known for job in listed)
    summary = {
        "seconds": round(time.monotonic() - start),
        "outcomes": Counter(soak.outcomes),
        "jobs that no client was told of": unclaimed,
        "kills": soak.kills,
        "submissions answered 503": Counter(soak.refusals),
        "webhooks": len(receiver.answers),
        "webhook calls": sum(map(len, receiver.calls.values())),
        "peak MiB in each quarter of the run": soak.peak_mebibytes_by_quarter(),
    }
    print(json.dumps(summary, indent=2))
    return int(unclaimed > 0 or any(outcome.startswith("BAD") for outcome in soak.outcomes))


if __name__ == "__main__":
    sys.exit(main())

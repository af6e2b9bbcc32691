"""Prometheus metrics. Those about jobs come from the store, so every API reports the same."""

from collections.abc import Iterator
from itertools import accumulate

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from worker.store import Health, JobStore, StoreUnavailableError

# The store's counter -> the metric's name, help text and labels.
_COUNTERS = {
    "submitted": ("jobs_submitted", "Jobs accepted.", ["kind", "model"]),
    "ended": ("jobs_ended", "Jobs that ended.", ["kind", "model", "status"]),
    "failure": ("job_failures", "Failed jobs.", ["code"]),
    "retry": ("attempts_lost", "Attempts at a chunk that were cut short.", ["code"]),
    "chunks_started": ("chunks_started", "Attempts at a chunk.", []),
    "chunks_finished": ("chunks_finished", "Chunks whose output was written.", []),
    "webhook": ("webhook_calls", "Attempts to call a webhook.", ["outcome"]),
    "messages_replaced": ("messages_replaced", "Queue messages published again.", []),
    "jobs_restarted": ("jobs_restarted", "Jobs begun again after a torn write.", []),
}
# The store counts durations of up to 4^b ms in bucket b.
_BUCKETS = range(16)


def _under(prefix: str, health: Health) -> dict[tuple[str, ...], int]:
    split = ((name.split(":"), value) for name, value in health.counters.items())
    return {tuple(name[1:]): value for name, value in split if name[0] == prefix}


class _StoreCollector(Collector):
    def __init__(self, jobs: JobStore) -> None:
        self._jobs = jobs

    def collect(self) -> Iterator[Metric]:
        try:
            health = self._jobs.health()
        except StoreUnavailableError:
            health = None
        yield GaugeMetricFamily("rankspan_store_up", "Whether Redis answers.", health is not None)
        if health is not None:
            yield from _gauges(health)
            yield from _counters(health)
            yield _durations(health)


def _gauges(health: Health) -> Iterator[Metric]:
    full = health.full or health.disk_full
    yield GaugeMetricFamily("rankspan_store_full", "Whether new jobs are refused.", full)
    yield GaugeMetricFamily("rankspan_live_workers", "Workers alive.", len(health.workers))
    yield GaugeMetricFamily("rankspan_running_chunks", "Chunks on lease.", health.running_chunks)
    yield GaugeMetricFamily("rankspan_webhooks_due", "Calls still owed.", health.webhooks_due)
    promised = health.counters.get("promised_bytes", 0)
    yield GaugeMetricFamily("rankspan_promised_bytes", "Room kept for results to come.", promised)
    depth = GaugeMetricFamily(
        "rankspan_queue_depth", "Chunks and jobs that await their turn.", labels=["queue"]
    )
    age = GaugeMetricFamily("rankspan_queue_age_seconds", "The longest wait.", labels=["queue"])
    for queue in health.queues:
        depth.add_metric([queue.name], queue.depth)
        age.add_metric([queue.name], queue.oldest_seconds)
    yield from (depth, age)


def _counters(health: Health) -> Iterator[Metric]:
    for prefix, (name, meaning, labels) in _COUNTERS.items():
        family = CounterMetricFamily(f"rankspan_{name}", meaning, labels=labels)
        for values, count in (_under(prefix, health) or ({} if labels else {(): 0})).items():
            family.add_metric(values, count)
        yield family


def _durations(health: Health) -> Metric:
    family = HistogramMetricFamily(
        "rankspan_job_duration_seconds", "From submission to end.", labels=["kind", "model"]
    )
    counts = _under("bucket", health)
    for labels, milliseconds in _under("milliseconds", health).items():
        running = accumulate(counts.get((*labels, str(bucket)), 0) for bucket in _BUCKETS)
        bounds = (str(4**bucket / 1000) for bucket in _BUCKETS)
        total = sum(count for name, count in counts.items() if name[:2] == labels)
        buckets = [*zip(bounds, running, strict=True), ("+Inf", total)]
        family.add_metric(labels, buckets, milliseconds / 1000)
    return family


class Metrics:
    def __init__(self, jobs: JobStore) -> None:
        self._registry = CollectorRegistry()
        self._registry.register(_StoreCollector(jobs))
        ProcessCollector(registry=self._registry)
        self._requests = Histogram(
            "rankspan_request_duration_seconds",
            "HTTP requests served by this process.",
            ["method", "route", "status"],
            registry=self._registry,
        )

    def observe_request(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests.labels(method, route, status).observe(seconds)

    def render(self) -> bytes:
        return generate_latest(self._registry)

"""Worker slots without the work: they take real messages and leases from a real store."""

import io
import json
import uuid
from typing import ClassVar

from worker.broker import queue_name
from worker.plan import Batch, Output, Plan
from worker.store import Lease, Submission
from worker.store.chunks import Slots


class IdlePlan(Plan, frozen=True):
    kind: ClassVar = "simulation"

    @classmethod
    def of(cls, chunks, queue="bulk"):
        batch = Batch(stage="work", count=chunks, seconds_each=0.1, spread=queue == "bulk")
        return cls(model="hankel", batches=[batch, Batch(stage="summarise", seconds_each=0.1)])

    @property
    def total(self):
        return self.batches[0].count

    def run(self, chunk, inputs):
        if chunk.stage == "summarise":
            return Output(b"{}")
        return Output(b"1", "sum", lambda old, new: b"%d" % (int(old or 0) + int(new)), 1)


class IdleWorker:
    def __init__(self, cluster, bulk, quick=0):
        self.redis, self.backend = cluster.redis, cluster.backend()
        self.slots = Slots(bulk, quick)
        self.plans, self.owners = {}, {}
        self.beat()

    def beat(self, leases=()):
        self.backend.chunks.heartbeat("idle", self.slots, leases)

    def submit(self, owner, chunks, queue="bulk"):
        job_id, plan = uuid.uuid4().hex, IdlePlan.of(chunks, queue)
        self.plans[job_id], self.owners[job_id] = plan, owner
        self.backend.jobs.create(Submission(job_id, owner, plan, io.BytesIO()))
        return job_id

    def take(self, queues=("quick", "bulk")):
        """The lease on the next message's chunk, or None if no message waits."""
        for queue in queues:
            while message := self.redis.rpop(queue_name(queue)):
                if lease := self.claim(message):
                    return lease
        return None

    def claim(self, message):
        (job_id, index), *_ = json.loads(json.loads(message)["body"])
        lease = Lease(job_id, index, uuid.uuid4().hex)
        return lease if self.backend.chunks.claim(lease) else None

    def age(self, lease, seconds):
        """Make the store believe that the chunk began so much earlier."""
        for name in ("rankspan:out:quick", "rankspan:out:bulk"):
            if turn := self.redis.hget(name, lease.chunk):
                charged, began = map(int, turn.split(b":"))
                self.redis.hset(name, lease.chunk, f"{charged}:{began - round(1000 * seconds)}")

    def finish(self, lease, output=None):
        plan = self.plans[lease.job_id]
        chunk = plan.chunk(lease.index)
        self.backend.chunks.commit(lease.job_id, chunk, output or plan.run(chunk, None))

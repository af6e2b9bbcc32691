"""The store and the queue behind one Redis address."""

from collections.abc import Iterable

from worker.broker import make_celery, publish
from worker.settings import Settings
from worker.store import ChunkStore, Connection, JobRecord, JobStore, Submission, Ticket


class Backend:
    def __init__(self, settings: Settings) -> None:
        if settings.redis_url is None:
            raise ValueError("RANKSPAN_REDIS_URL is not set")
        self.settings = settings
        self.connection = Connection(settings.redis_url.get_secret_value())
        self.jobs = JobStore(self.connection, settings)
        self.chunks = ChunkStore(self.connection, settings)
        self.celery = make_celery(self.connection.url)

    def submit(self, submission: Submission) -> JobRecord:
        """The job is accepted once it is stored, whether or not its message gets through."""
        record, tickets = self.jobs.create(submission)
        self.publish(tickets)
        return record

    def publish(self, tickets: Iterable[Ticket]) -> None:
        publish(self.celery, tickets)

    def close(self) -> None:
        self.celery.close()
        self.connection.close()

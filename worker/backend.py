"""The stores behind one Redis address."""

from worker.settings import Settings
from worker.store import CallStore, ChunkStore, Connection, JobStore


class Backend:
    def __init__(self, settings: Settings) -> None:
        if settings.redis_url is None:
            raise ValueError("RANKSPAN_REDIS_URL is not set")
        self.settings = settings
        self.connection = Connection(settings.redis_url.get_secret_value())
        self.jobs = JobStore(self.connection, settings)
        self.chunks = ChunkStore(self.connection, settings)
        self.calls = CallStore(self.connection)

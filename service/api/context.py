"""What the routes of one API process share."""

from fastapi import Request

from service.api.job_watcher import JobWatcher
from service.api.metrics import Metrics
from service.api.offload import Offloader
from service.api.results import Results
from worker.backend import Backend
from worker.settings import Settings


class Context:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.backend = Backend(settings)
        self.jobs = self.backend.jobs
        self.watcher = JobWatcher(self.backend.connection.address)
        self.offloader = Offloader(settings)
        self.results = Results(self.jobs, self.offloader)
        self.metrics = Metrics(self.jobs)


def context_of(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


def owner_of(request: Request) -> str:
    owner: str = request.scope["owner"]
    return owner

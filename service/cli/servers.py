"""The commands that run the service or one of its parts."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from core.errors import RankspanError

if TYPE_CHECKING:
    from worker.settings import Settings

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65_535, help="0 picks a free port.")]
Concurrency = Annotated[
    int | None,
    typer.Option(min=1, help="Processes for studies and long jobs.", show_default="one per core"),
]


class Queues(StrEnum):
    all = "all"
    quick = "quick"
    bulk = "bulk"


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data_dir: Annotated[
        Path, typer.Option(envvar="RANKSPAN_DATA_DIR", help="Where the embedded store keeps jobs.")
    ] = Path("rankspan-data"),
    concurrency: Concurrency = None,
) -> None:
    """Run the API, workers and, unless RANKSPAN_REDIS_URL is set, an embedded store."""
    settings = _settings(needs_redis=False)
    from service.launching.serve import serve

    serve(settings, host, port, data_dir, concurrency or _cores())


def api(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Run the API alone, against RANKSPAN_REDIS_URL."""
    from service.launching.listening import open_listener

    settings = _settings(needs_redis=True)
    with open_listener(settings, host, port) as listener:
        from service.api.server import run_api

        run_api(settings, listener)


def worker(
    concurrency: Concurrency = None,
    queues: Annotated[
        Queues, typer.Option(help="quick: short estimates only. bulk: studies and long jobs only.")
    ] = Queues.all,
    check: Annotated[
        bool, typer.Option("--check", help="Start nothing; exit 0 if a worker here is alive.")
    ] = False,
) -> None:
    """Run a worker alone, against RANKSPAN_REDIS_URL."""
    settings = _settings(needs_redis=True)
    from worker.node import QUEUES, require_local_worker, run_worker

    if check:
        require_local_worker(settings)
        return
    served = [queue for queue in QUEUES if queues in (Queues.all, queue)]
    run_worker(settings, concurrency or _cores(), served)


def _settings(*, needs_redis: bool) -> "Settings":
    from worker.logs import configure_logging
    from worker.settings import load_settings

    if sys.platform == "win32":
        raise RankspanError("unsupported_platform", "On Windows, run the service in WSL or Docker.")
    settings = load_settings()
    if needs_redis and settings.redis_url is None:
        raise RankspanError(
            "invalid_setting", "Set RANKSPAN_REDIS_URL, or run everything with `rankspan serve`."
        )
    configure_logging(settings.log_level)
    return settings


def _cores() -> int:
    from worker.resources import usable_cores

    return usable_cores()

"""Run the API under uvicorn."""

import gc
import socket

import uvicorn
from threadpoolctl import threadpool_limits

from service.api.app import create_app
from service.api.context import Context
from worker.logs import configure_logging, log
from worker.settings import Settings


def run_api(settings: Settings, listener: socket.socket) -> None:
    configure_logging(settings.log_level)
    context = Context(settings)

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            # Clients that are waiting get their job as it stands, not a broken connection.
            context.watcher.close()
            await super().shutdown(sockets)

    configuration = uvicorn.Config(
        create_app(context),
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=max(round(settings.shutdown_seconds), 1),
        timeout_keep_alive=75,
        ws="none",
    )
    gc.freeze()
    log("api_started", port=listener.getsockname()[1], keys=len(settings.keys))
    with threadpool_limits(1):
        Server(configuration).run([listener])

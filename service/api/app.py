"""Assemble the FastAPI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from anyio.to_thread import current_default_thread_limiter
from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from core import __version__
from service import page
from service.api import jobs, operations, rows, studies, submissions, tables
from service.api.context import Context
from service.api.gate import Gate
from service.api.openapi import complete_document
from service.api.problems import answer_errors_with_problems
from worker.reconciler import Reconciler
from worker.webhooks import Courier

# With Redis frozen each request holds a thread until its timeout; none should queue behind that.
_THREADS = 500

_DESCRIPTION = """How much structure do these time series have?

Send series to an estimate or scan route, or a study to `/v1/simulations`, and poll the job that
you get back. With the header `Prefer: wait=30` the answer comes as soon as the job ends."""


def create_app(context: Context) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        current_default_thread_limiter().total_tokens = _THREADS
        reconciler = Reconciler(context.backend)
        reconciler.start()
        Courier(context.backend).start()
        listening = asyncio.create_task(context.watcher.listen())
        yield
        listening.cancel()
        context.offloader.close()
        reconciler.stop()

    app = FastAPIOffline(
        title="rankspan",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        lifespan=lifespan,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        # By default the page would send our document to an outside validator.
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    app.state.context = context
    for routes in (submissions, studies, jobs, tables, rows, operations, page):
        app.include_router(routes.router)
    answer_errors_with_problems(app)
    complete_document(app)
    app.add_middleware(Gate, context=context)
    if context.settings.origins:
        # Outside the gate: a preflight carries no key, and a page must be able to read a refusal.
        app.add_middleware(
            CORSMiddleware,
            allow_origins=context.settings.origins,
            allow_methods=["GET", "HEAD", "POST", "DELETE"],
            allow_headers=[
                "Authorization",
                "Content-Encoding",
                "Idempotency-Key",
                "Prefer",
                "X-Request-Id",
            ],
            expose_headers=["Content-Disposition", "Location", "Retry-After", "X-Request-Id"],
        )
    return app

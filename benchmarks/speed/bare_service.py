"""The latency baseline: a FastAPI route that waits for a Celery task that does nothing."""

import os

from celery import Celery
from fastapi import FastAPI

queue = Celery(broker=os.environ["BARE_REDIS_URL"], backend=os.environ["BARE_REDIS_URL"])
app = FastAPI()


@queue.task(name="nothing")
def nothing() -> None:
    pass


@app.post("/")
def wait_for_nothing() -> dict[str, None]:
    return {"result": nothing.delay().get(timeout=60)}

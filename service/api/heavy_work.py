"""The API's processor-bound work. Run as a module, it does each operation in isolation."""

import json
import logging
import os
import resource
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic_core import to_json

from core.errors import InputError, LimitError, NumericalError, RankspanError
from core.simulation.replication import NUMERICAL_FAILURES
from service.api import forks
from service.api.faults import unexpected
from service.api.row_index import index_rows
from service.intake.dating import dated
from service.intake.listing import list_series
from service.intake.request import Request, fingerprint, identity, preview
from service.intake.scans import checked_scan
from service.presenting.exports import export
from service.presenting.naming import JobNames
from service.presenting.report import render_report
from service.presenting.result_tables import tables_of
from worker.backend import Backend
from worker.dataset import Dataset
from worker.estimate import plan_estimate
from worker.logs import configure_logging, log
from worker.models.table import MODELS
from worker.settings import Settings
from worker.store import StoreUnavailableError
from worker.stored_plans import gather, keep_stopped_result
from worker.study.experiment import Experiment
from worker.study.like import Estimated, plan_like
from worker.study.plan import StudyPlan
from worker.study.preview import preview_study
from worker.study.request import Cell, StudyRequest
from worker.validation import parse

# JSON values, so that they cross between processes without pickle.
Values = dict[str, Any]


@dataclass(frozen=True)
class Product:
    content: bytes
    values: Values


Operation = Callable[[Values, bytes, Settings], Product]


def take_in(values: Values, content: bytes, settings: Settings) -> Product:
    model = MODELS[values["model"]]
    request = Request.of(content, values["upload"], settings, ["webhook", "label"])
    data, given = request.read(matrix=model.matrix_valued, limits=settings), request.body.options
    extras = request.extras
    del request  # A JSON body's lists are many times the size of its array.
    data, options = dated(data, parse(model.options_type, given, "options"))
    plan = plan_estimate(model, data, options, settings, settings.chunk_seconds)
    digest = fingerprint([model.name, given], identity(data)) if values["fingerprint"] else ""
    stored = data.to_bytes()
    return Product(stored, {"plan": plan.model_dump(), "fingerprint": digest} | extras)


def take_in_scan(values: Values, content: bytes, settings: Settings) -> Product:
    request = Request.of(content, values["upload"], settings, ["webhook", "label", "over"])
    plan, stored = checked_scan(MODELS[values["model"]], request, settings)
    asked = [
        plan.model,
        request.body.options,
        request.extras["over"],
        [g.name for g in plan.groups],
    ]
    digest = fingerprint(asked, stored) if values["fingerprint"] else ""
    checked = {"plan": plan.model_dump(), "fingerprint": digest}
    return Product(stored, checked | request.extras)


def preview_data(values: Values, content: bytes, settings: Settings) -> Product:
    matrix = values["model"] is not None and MODELS[values["model"]].matrix_valued
    request = Request.of(content, values["upload"], settings, ["webhook", "label"])
    if values["listing"]:
        return Product(to_json(list_series(request, matrix=matrix, limits=settings)), {})
    data = request.read(matrix=matrix, limits=settings)
    return Product(preview(data).model_dump_json().encode(), {})


def draw_report(values: Values, content: bytes, _: Settings) -> Product:
    """`content` is the result's JSON, of `result_bytes`, and then an estimate's data."""
    result, stored = content[: values["result_bytes"]], content[values["result_bytes"] :]
    data = Dataset.from_bytes(stored) if stored else None
    page = render_report(json.loads(result), data, JobNames(**values["names"]))
    return Product(page.encode(), {})


def list_tables(values: Values, result: bytes, _: Settings) -> Product:
    tables = tables_of(json.loads(result), JobNames(**values["names"])).values()
    listed = [{"name": table.name, "title": table.title} for table in tables]
    return Product(to_json({"tables": listed}), {})


def export_result(values: Values, result: bytes, _: Settings) -> Product:
    names = JobNames(**values["names"])
    return Product(export(json.loads(result), values["format"], names, values["table"]), {})


def find_rows(values: Values, result: bytes, _: Settings) -> Product:
    total, offsets = index_rows(result, values["field"])
    return Product(b"", {"total": total, "offsets": offsets})


def gather_result(values: Values, _: bytes, settings: Settings) -> Product:
    """This and `keep_result` read the store themselves, so that no part passes through the API."""
    started = time.process_time()
    content = gather(Backend(settings).jobs, values["job_id"], values["kind"], values["whole"])
    return Product(content, {"seconds": time.process_time() - started})


def keep_result(values: Values, _: bytes, settings: Settings) -> Product:
    keep_stopped_result(Backend(settings).jobs, values["job_id"], values["kind"])
    return Product(b"", {})


def redraw_sample(values: Values, _: bytes, __: Settings) -> Product:
    experiment = Experiment.of(MODELS[values["model"]], Cell(**values["cell"]), values["seed"])
    try:
        series = experiment.sample(values["replication"])
    except NUMERICAL_FAILURES as error:
        message = f"This replication's sample could not be drawn: {error}"
        raise NumericalError("numerical_failure", message) from None
    body = {"series": series.tolist(), "options": experiment.options_for(values["replication"])}
    return Product(to_json(body, inf_nan_mode="null"), {})


def plan_study_like(values: Values, content: bytes, settings: Settings) -> Product:
    estimated = Estimated(
        json.loads(values["result"]), Dataset.from_bytes(content), values["options"]
    )
    request = parse(StudyRequest, values["study"])
    plan = plan_like(request, estimated, settings, settings.chunk_seconds)
    return Product(plan.model_dump_json().encode(), {})


def time_study(_: Values, content: bytes, __: Settings) -> Product:
    preview = preview_study(StudyPlan.model_validate_json(content))
    return Product(preview.model_dump_json().encode(), {})


OPERATIONS: dict[str, Operation] = {
    operation.__name__: operation
    for operation in (
        take_in,
        take_in_scan,
        preview_data,
        draw_report,
        list_tables,
        export_result,
        find_rows,
        gather_result,
        keep_result,
        redraw_sample,
        plan_study_like,
        time_study,
    )
}
ERRORS = {
    kind.__name__: kind
    for kind in (LimitError, InputError, NumericalError, StoreUnavailableError, RankspanError)
}


def isolated(settings: Settings, channel: int, given: int, source: int, target: int) -> None:
    """Values come as JSON from `given` and leave by `channel`; bytes go from file to file."""
    os.nice(5)
    configure_logging(settings.log_level)
    with suppress(ValueError, OSError):  # A lower limit is in force, or the system has none.
        resource.setrlimit(resource.RLIMIT_DATA, (settings.memory_limit_bytes,) * 2)
    with os.fdopen(given, "rb") as asked:
        name, values = json.load(asked)
    reply: Values
    try:
        with os.fdopen(source, "rb") as reading, os.fdopen(target, "wb") as writing:
            product = OPERATIONS[name](values, reading.read(), settings)
            writing.write(product.content)
        reply = {"values": product.values}
    except RankspanError as error:
        kind = next(label for label, known in ERRORS.items() if isinstance(error, known))
        reply = {"error": kind, "details": vars(error)}
    except MemoryError:
        return
    except Exception as error:
        log("chore_failed", logging.ERROR, chore=name, exc_info=True)
        reply = {"error": RankspanError.__name__, "details": vars(unexpected(error))}
    with os.fdopen(channel, "w") as answer:
        json.dump(reply, answer)


if __name__ == "__main__":
    forks.main(sys.argv[1:], partial(isolated, Settings()))

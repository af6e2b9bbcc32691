"""Run a request in this process, with the checks and the numbers of the service."""

import json
from typing import Any

from core.errors import InputError
from service.cli.arguments import only_given
from service.cli.progress import progress_bar
from service.cli.run import Run
from service.intake.dating import dated
from service.intake.request import Request, Upload, parse_json, read_request
from service.intake.scans import checked_scan
from service.presenting.answer import what_was_read
from service.presenting.naming import JobNames
from service.presenting.report import render_report
from worker.dataset import Dataset
from worker.estimate import plan_estimate
from worker.failures import explain_failure
from worker.models.base import AnyModel
from worker.models.table import MODELS
from worker.plan import LocalRun, Plan
from worker.settings import load_settings
from worker.study import StudyPlan, StudyRequest, plan_study
from worker.study.like import Estimated, plan_like
from worker.study.parallel import run_on_every_core
from worker.study.preview import preview_study
from worker.validation import parse, suggest

Values = dict[str, Any]

# With no store to write to, chunks cost little, and short ones keep every core busy to the end.
_STUDY_CHUNK_SECONDS = 0.25


class Local:
    def __init__(self, names: JobNames) -> None:
        self._names = names
        self._settings = load_settings()

    def estimate(self, name: str, content: bytes, prepare: Values, options: Values) -> Run:
        model = model_named(name)
        upload = Upload(json.dumps(prepare), json.dumps(options))
        data, given = read_request(
            content, upload, matrix=model.matrix_valued, limits=self._settings
        )
        data, checked = dated(data, parse(model.options_type, given, "options"))
        return _run(plan_estimate(model, data, checked, self._settings), data, self._names)

    def scan(
        self, name: str, content: bytes, prepare: Values, options: Values, over: Values
    ) -> Run:
        given = {"prepare": prepare, "options": options, "over": over}
        texts = {field: json.dumps(values) for field, values in given.items()}
        request = Request.of(content, texts, self._settings, ["over"])
        return _run(*checked_scan(model_named(name), request, self._settings), self._names)

    def simulate(self, spec: Values, like: Estimated | None = None) -> Run:
        plan = study_plan(spec, like)
        with run_on_every_core(plan) as run:
            return _run(plan, None, self._names, run)

    def preview_study(self, spec: Values, like: Estimated | None = None) -> Values:
        return preview_study(study_plan(spec, like)).model_dump(mode="json")


def study_plan(spec: Values, like: Estimated | None) -> StudyPlan:
    limits = load_settings()
    request = parse(StudyRequest, parse_json(json.dumps(spec).encode(), limits))
    if like is None:
        return plan_study(request, limits, _STUDY_CHUNK_SECONDS)
    return plan_like(request, like, limits, _STUDY_CHUNK_SECONDS)


def read_estimate(saved: Values, content: bytes | None) -> Estimated:
    """`saved` is a result or a whole job. Its file's `content` is read as it was for the result."""
    result = saved["result"] if isinstance(saved.get("result"), dict) else saved
    if content is None or "fit" not in result:
        return Estimated(result)
    model = model_named(str(result.get("model")))
    typed = parse(model.result_type, result, "like")
    runs = only_given(runs=getattr(typed.options, "runs", None))
    upload = Upload(json.dumps(typed.data.prepare), json.dumps(runs))
    data, _ = read_request(content, upload, matrix=model.matrix_valued, limits=load_settings())
    data, _ = dated(data, typed.options)
    if any(getattr(data.summary, n) != getattr(typed.data, n) for n in ("names", "n_obs", "end")):
        message = (
            f"--data has {what_was_read(data.summary)[:-1]}, but the result is of "
            f"{what_was_read(typed.data)[:-1]}, or their names differ."
        )
        raise InputError("invalid_field", message)
    return Estimated(result, data)


def model_named(name: str) -> AnyModel:
    if name not in MODELS:
        message = f"There is no model {name!r}.{suggest(name, list(MODELS))}"
        raise InputError("unknown_model", message)
    return MODELS[name]


def _run(
    plan: Plan, data: Dataset | bytes | None, names: JobNames, run: LocalRun | None = None
) -> Run:
    run, stopped_by = run or LocalRun(plan, data), None
    try:
        with progress_bar(plan.model) as show:
            result = json.loads(run.finish(lambda done: show(done, plan.total)))
    except KeyboardInterrupt as interrupt:
        so_far = plan.partial_result(run.parts())
        if so_far is None:
            raise
        result, stopped_by = so_far.model_dump(mode="json"), interrupt
    except Exception as error:
        failure = explain_failure(error)
        if failure is None:
            raise
        raise failure from None

    drawn = data if isinstance(data, Dataset) else None
    return Run(result, names, lambda: render_report(result, drawn, names), stopped_by)

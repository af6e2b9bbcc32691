"""A study of an estimate's fitted system."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic_core import to_jsonable_python

from core.errors import InputError
from core.simulation.fitted_design import FittedDesign
from worker.dataset import Dataset
from worker.models.adapter import Adapter
from worker.models.table import MODELS
from worker.schema import EstimateResult, Options, ResultWarning
from worker.settings import Limits
from worker.study.plan import StudyPlan
from worker.study.planning import plan_study
from worker.study.request import StudyRequest, varied_fields
from worker.study.result import StudySource
from worker.validation import parse, require_affordable

_Model = Adapter[Any, Any, Any]
# They serve one answer, and a study has its own seed.
_OF_THE_ESTIMATE_ALONE = dict.fromkeys(("seed", "confidence", "horizon"))


@dataclass(frozen=True)
class Estimated:
    """A result's JSON and, where they are at hand, its data and the options that were sent."""

    result: Mapping[str, Any]
    data: Dataset | None = None
    options: Mapping[str, Any] | None = None


def plan_like(
    request: StudyRequest, estimated: Estimated, limits: Limits, chunk_seconds: float = 1.0
) -> StudyPlan:
    """The plan's spec holds all that was taken from the estimate, and so repeats without it."""
    model, result = _typed(estimated.result, request)
    sent = result.options if estimated.options is None else estimated.options
    asked = model.options_type.model_validate(sent)
    fitted = _fitted_at_truth(model, result, estimated.data, request, limits)
    sample = estimated.data.sample if estimated.data else None
    found = model.fitted_design.from_fit(
        fitted, sample, *map(model.core_options, (asked, fitted.options))
    )
    defaults = {
        "design": {"n_obs": result.data.n_obs, **found.design},
        "options": asked.model_dump(mode="json") | _OF_THE_ESTIMATE_ALONE | dict(found.options),
    }
    varied = varied_fields(model, request)
    merged = {
        section: {
            name: to_jsonable_python(value)
            for name, value in values.items()
            if value is not None and (section, name) not in varied
        }
        | getattr(request, section)
        for section, values in defaults.items()
    }
    whole = request.model_copy(update={"model": model.name, "like": None, **merged})
    try:
        plan = plan_study(whole, limits, chunk_seconds)
    except InputError as error:
        if (error.field or "").startswith("design.system"):
            error.message, error.field = f"The fit cannot be simulated. {error.message}", "like"
        raise
    source = StudySource.model_validate(result.data)
    notes = _notes(model, result, fitted, found, has_data=sample is not None)
    return plan.model_copy(update={"notes": notes, "source": source})


def _typed(stored: Mapping[str, Any], request: StudyRequest) -> tuple[_Model, Any]:
    model = MODELS.get(str(stored.get("model")))
    if not isinstance(model, Adapter) or "fit" not in stored:
        message = "like takes the result of one estimate, not of a study or a scan."
        raise InputError("not_an_estimate", message, field="like")
    if request.model not in (None, model.name):
        raise InputError("invalid_field", f"The estimate is of {model.name}.", field="model")
    if request.preset is not None or "system" in request.design:
        message = "like brings its own system, and cannot go with a preset or design.system."
        raise InputError("invalid_field", message, field="like")
    return model, parse(model.result_type, dict(stored), "like")


def _fitted_at_truth(
    model: _Model, result: Any, data: Dataset | None, request: StudyRequest, limits: Limits
) -> EstimateResult:
    """The result itself, or one fitted anew at the truth that the request's design gives."""
    name, option = model.fitted_design.TRUTH, model.fitted_design.FIT_OPTION
    if ("design", name) in varied_fields(model, request):
        message = f"Each {name} needs a fit of its own: give design.{name}, in a study for each."
        raise InputError("invalid_field", message, field=f"grid.{name}")
    own = to_jsonable_python(model.fitted_design.fitted_truth(result))
    if (truth := request.design.get(name, own)) == own:
        same: EstimateResult = result
        return same
    if data is None:
        message = (
            f"The result has the fit at {name} {own}. Another needs the data: add --data FILE."
        )
        raise InputError("invalid_field", message, field=f"design.{name}")
    changes = {option: truth, "confidence": False, "horizon": 0, "restrictions": None}
    given = result.options.model_dump(mode="json")
    try:
        changed = given | {key: value for key, value in changes.items() if key in given}
        options: Options = parse(model.options_type, changed, "design")
        require_affordable(model.cost(data.values.shape, options), "The fit", limits, field="like")
        refitted: EstimateResult = model.estimate(data, options)
    except InputError as error:
        error.message = error.message.replace(f"design.{option}", option).replace(option, name)
        error.field = f"design.{name}"
        raise
    return refitted


def _notes(
    model: _Model, result: Any, fitted: Any, found: FittedDesign, *, has_data: bool
) -> list[ResultWarning]:
    name, truth = model.fitted_design.TRUTH, model.fitted_design.fitted_truth(fitted)
    supposed = "" if truth == result.estimate else f", although the estimate was {result.estimate}"
    made = f"The study takes the fit at {name} {truth} as true{supposed}. {found.weakening}"
    notes = [ResultWarning(code="like_fit", message=made.strip())]
    differences = list(found.differences)
    if not has_data:
        differences.append(
            "A result holds no data, so the errors are normal and there are no seasons or trends. "
            "Add --data FILE for the data's own."
        )
    if serious := [warning.code for warning in result.warnings if warning.severity == "serious"]:
        differences.append(
            f"The samples follow the model, which the data may not: see the estimate's "
            f"{', '.join(dict.fromkeys(serious))}."
        )
    if differences:
        notes.append(ResultWarning(code="like_differs", message=" ".join(differences)))
    return notes

"""A study as the user states it, and its expansion into cells."""

import hashlib
import json
from collections.abc import Iterator
from itertools import product
from math import prod
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from core.errors import InputError, LimitError
from worker.models.base import AnyModel, studied
from worker.models.table import MODELS
from worker.schema import Seed, Spec
from worker.settings import Limits
from worker.validation import parse, suggest

Axes = dict[str, Annotated[list[Any], Field(min_length=1)]]
Section = Literal["design", "options"]
_Key = tuple[Section, str]

_SECTIONS: tuple[Section, ...] = ("design", "options")
_DEFAULT_REPLICATIONS = 1_000
# The hit rate at the answer then has a standard error of about one point.
_DEFAULT_REPLICATIONS_TO_SOLVE = 2_000
# A longer system stands in a cell's parameters by a digest, since the result's `spec` holds it.
_MOST_ECHOED_CHARACTERS = 1_000
# Every cell's values are stored and echoed, so large matrices in a large grid add up.
_MAX_CELL_BYTES = 16 * 2**20


class Solve(Spec):
    """Find the `n_obs` at which the first method reaches a hit rate."""

    hit_rate: float = Field(ge=0.05, le=0.99)
    max_n_obs: int | None = Field(default=None, ge=1, le=10_000_000)
    """The longest sample to try; by default 20 times the design's, and at least 2,000."""


class StudyRequest(Spec):
    model: str | None = None
    """The model to study. A preset brings its own."""
    preset: str | None = None
    """A ready study from `GET /v1/presets`; the other fields override it."""
    like: str | None = Field(default=None, min_length=1, max_length=64)
    """The id of a finished estimate. Its model, fitted system, residuals, length and options
    become the defaults."""
    design: dict[str, Any] = {}
    """Fixed values of the model's simulation design."""
    options: dict[str, Any] = {}
    """Fixed options of the estimator."""
    grid: Axes | Annotated[list[Axes], Field(min_length=1)] = {}
    """Values to cross, by design field or option; a list of such grids is their union."""
    replications: int | None = Field(default=None, ge=1, le=10**12)
    """For each cell; 1,000 by default. With `solve`, in all near the answer; 2,000 by default."""
    seed: Seed | None = None
    """Left out, one is drawn and reported."""
    support: int | None = Field(default=None, ge=0, le=10**12)
    """How many of each cell's replications also get a whole estimate, to report on `support`.
    By default a tenth, from 20 to 200; for a preset or with `solve`, none."""
    solve: Solve | None = None
    keep_replications: bool = False
    """Keep each method's estimate and tests in each replication, for up to 200,000 rows."""


class Extension(Spec):
    replications: int | None = Field(default=None, ge=1, le=10**12)
    """For each cell, counting those that are done. Left out, as many as the study asked for."""


class Cell(BaseModel, frozen=True):
    """One design with one set of options, defaults filled in."""

    design: dict[str, Any]
    options: dict[str, Any]
    # The design's values and the options that the grid varies, by their names in a grid.
    parameters: dict[str, Any]

    def of_size(self, n_obs: int) -> "Cell":
        size = {"n_obs": n_obs}
        changed = {"design": self.design | size, "parameters": self.parameters | size}
        return self.model_copy(update=changed)


PRESETS: dict[str, dict[str, Any]] = {
    name: {"model": model.name, **preset}
    for model in MODELS.values()
    for name, preset in model.presets.items()
}


def resolve(request: StudyRequest) -> tuple[AnyModel, StudyRequest]:
    """The request with its preset and defaults applied."""
    if request.preset is not None:
        request = _over_preset(request, request.preset)
    if request.model not in MODELS:
        raise InputError(
            "unknown_model",
            f"A study needs a preset or a model, one of: {', '.join(MODELS)}.",
            field="model",
        )
    studied(MODELS[request.model])
    usual = _DEFAULT_REPLICATIONS_TO_SOLVE if request.solve else _DEFAULT_REPLICATIONS
    replications, judged = request.replications or usual, request.support
    if judged is None:
        judged = 0 if request.solve else min(max(replications // 10, 20), 200)
    filled = {"replications": replications, "support": min(judged, replications)}
    return MODELS[request.model], request.model_copy(update=filled)


def _over_preset(request: StudyRequest, name: str) -> StudyRequest:
    if name not in PRESETS:
        message = f"There is no preset {name[:80]!r}.{suggest(name, list(PRESETS))}"
        raise InputError("unknown_preset", message, field="preset")
    stated = {key: value for key, value in PRESETS[name].items() if key != "description"}
    preset = StudyRequest.model_validate_json(json.dumps(stated))
    if request.model not in (None, preset.model):
        message = f"The preset {name!r} is a study of {preset.model}."
        raise InputError("invalid_field", message, field="model")
    model = MODELS[stated["model"]]
    fixed = {(section, key) for section in _SECTIONS for key in getattr(request, section)}
    overridden = fixed | set(varied_fields(model, request))

    def kept(section: Section) -> dict[str, Any]:
        values = getattr(preset, section).items()
        return {key: value for key, value in values if (section, key) not in overridden}

    grid = [
        {key: values for key, values in base.items() if _locate(model, key) not in overridden} | own
        for base in _grids(preset)
        for own in _grids(request)
    ]
    return StudyRequest(
        model=preset.model,
        preset=name,
        design=kept("design") | request.design,
        options=kept("options") | request.options,
        grid=grid[0] if len(grid) == 1 else grid,
        replications=request.replications or preset.replications,
        seed=preset.seed if request.seed is None else request.seed,
        support=request.support or 0,
        solve=request.solve,
        keep_replications=request.keep_replications,
    )


def _grids(request: StudyRequest) -> list[Axes]:
    return request.grid if isinstance(request.grid, list) else [request.grid]


def varied_fields(model: AnyModel, request: StudyRequest) -> list[_Key]:
    """The section and the name of each field that the grid varies."""
    return list(dict.fromkeys(_locate(model, name) for axes in _grids(request) for name in axes))


def _locate(model: AnyModel, name: str) -> _Key:
    """A bare name means the design's field if there is one, and otherwise the option."""
    known: dict[str, _Key] = {}
    for section, spec in (("options", model.options_type), ("design", model.design_type)):
        for field in spec.model_fields:
            known[field] = known[f"{section}.{field}"] = (section, field)  # type: ignore[assignment]
    if name not in known:
        hint = suggest(name, [key for key in known if "." not in key])
        message = f"{name[:80]!r} is neither a design field nor an option of {model.name}.{hint}"
        raise InputError("unknown_field", message, field=f"grid.{name[:80]}")
    return known[name]


def expand(model: AnyModel, request: StudyRequest, limits: Limits) -> list[Cell]:
    """The distinct cells, in the grid's order with its last name varying fastest."""
    count = sum(prod(map(len, axes.values())) for axes in _grids(request))
    if count > limits.max_study_cells:
        raise LimitError(
            "too_many_cells",
            f"The grid has {count} cells; the limit is {limits.max_study_cells} "
            "(RANKSPAN_MAX_STUDY_CELLS).",
            field="grid",
        )
    varied = varied_fields(model, request)
    varied_options = [field for section, field in varied if section == "options"]
    cells: dict[str, Cell] = {}
    size = 0
    for point in _points(model, request):
        cell = _cell(model, request, point, varied_options)
        identity = cell.model_dump_json()
        cells[identity] = cell
        size += len(identity)
        if size > _MAX_CELL_BYTES:
            message = f"The cells' values take more than {_MAX_CELL_BYTES >> 20} MiB in all."
            raise LimitError("too_many_cells", message, field="grid")
    return list(cells.values())


def _points(model: AnyModel, request: StudyRequest) -> Iterator[dict[_Key, Any]]:
    for axes in _grids(request):
        keys = [_locate(model, name) for name in axes]
        for name, (section, field) in zip(axes, keys, strict=True):
            if field in getattr(request, section) or keys.count((section, field)) > 1:
                message = f"{section}.{field} is given twice: fix it or vary it, once."
                raise InputError("invalid_field", message, field=f"grid.{name}")
        for values in product(*axes.values()):
            yield dict(zip(keys, values, strict=True))


def _cell(
    model: AnyModel, request: StudyRequest, point: dict[_Key, Any], varied_options: list[str]
) -> Cell:
    def filled(section: Section, spec_type: type[Spec]) -> dict[str, Any]:
        varied = {field: value for (where, field), value in point.items() if where == section}
        try:
            spec = parse(spec_type, getattr(request, section) | varied, section)
            spec = model.sized(spec) if section == "design" else spec
        except InputError as error:
            name = (error.field or "").partition(".")[2].partition(".")[0]
            if name in varied:
                error.field = f"grid.{name}"
            raise
        return spec.model_dump(mode="json")

    design, options = filled("design", model.design_type), filled("options", model.options_type)
    if options["seed"] is not None:
        message = "A study's options take no seed: the study's own `seed` drives everything."
        raise InputError("invalid_field", message, field="options.seed")
    shown = {
        f"options.{name}" if name in design else name: options[name] for name in varied_options
    }
    if design.get("system"):
        shown["system"] = {key: value for key, value in design["system"].items() if value}
        if len(text := json.dumps(shown["system"])) > _MOST_ECHOED_CHARACTERS:
            shown["system"] = f"system_{hashlib.sha256(text.encode()).hexdigest()[:8]}"
    return Cell(design=design, options=options, parameters=design | shown)

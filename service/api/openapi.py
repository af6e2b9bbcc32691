"""The OpenAPI document's request bodies and job types, made from the table of models.

Routes read their own bodies, to keep large ones out of the API's process, so FastAPI cannot
derive these from their signatures.
"""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel, Field, create_model
from pydantic.json_schema import models_json_schema

from core.codes import ERRORS, WARNINGS
from core.simulation.replication import Streams
from service.api.generators import suit_generators
from service.api.problems import Problem, documented
from service.api.views import JSON, Job
from service.presenting.naming import LONGEST_NAME
from service.reading import Prepare
from worker.models.base import AnyModel, Studied, studied
from worker.models.table import MODELS
from worker.scan import Over, ScanResult
from worker.schema import Spec
from worker.study import PRESETS, StudyRequest, StudyResult
from worker.study.request import Extension
from worker.webhooks import Webhook

_STUDIED = {name: model for name, model in MODELS.items() if isinstance(model, Studied)}
_SCHEMAS = "#/components/schemas/"
_Json = dict[str, Any]
_LABEL_MEANING = "Your name for the job, shown in the list of jobs, its report and its downloads."
_LABEL: Any = (str | None, Field(None, max_length=LONGEST_NAME, description=_LABEL_MEANING))


def _job_type(title: str, result_type: Any) -> type[BaseModel]:
    return create_model(f"{title}Job", __base__=Job[result_type])


AnyResult: Any = reduce(
    or_, [*(model.result_type for model in MODELS.values()), StudyResult, ScanResult]
)
AnyJob = _job_type("Any", AnyResult)


def _reference(name: str) -> _Json:
    return {"$ref": f"{_SCHEMAS}{name}"}


def _example(name: str) -> _Json:
    return {"$ref": f"#/components/examples/{name}"}


def submission_responses(title: str, result_type: Any) -> dict[int | str, _Json]:
    job = _job_type(title, result_type)
    location = {"Location": {"description": "Where to poll.", "schema": {"type": "string"}}}
    return {
        200: {"model": job, "description": "The job ended within the wait.", "headers": location},
        202: {"model": job, "description": "The job is stored.", "headers": location},
        **documented(401, 403, 413, 415, 422, 429, 503),
    }


def data_body(models: Sequence[AnyModel]) -> _Json:
    requests = [_reference(f"{model.name.title()}Request") for model in models]
    as_json = {
        "schema": requests[0] if len(requests) == 1 else {"anyOf": requests},
        "examples": {"simulated": _example(models[0].name)} if models[0].name in _STUDIED else {},
    }
    return _json_or_form(as_json)


def scan_body(model: AnyModel) -> _Json:
    examples = {"windows": _example(f"{model.name}_scan")} if model.name in _STUDIED else {}
    as_json = {"schema": _reference(f"{model.name.title()}Scan"), "examples": examples}
    return _json_or_form(as_json, "over")


def file_body() -> _Json:
    return _json_or_form(None)


def _json_or_form(as_json: _Json | None, *required: str) -> _Json:
    fields = {
        "file": {
            "type": "string",
            "format": "binary",
            "description": "CSV, xlsx, Parquet, MATLAB...",
        },
        **{
            name: {
                "type": "string",
                "description": f"The JSON body's `{name}`, as JSON text.",
                **({"default": "{}"} if name in ("options", "prepare") else {}),
                # Without an example, /docs would fill the field with the word "string".
                "examples": ['{"window": 100}' if name == "over" else ""],
            }
            for name in (*required, "options", "prepare", "webhook")
        },
        "label": {
            "type": "string",
            "maxLength": LONGEST_NAME,
            "description": _LABEL_MEANING,
            "examples": [""],
        },
    }
    as_form = {"schema": {"type": "object", "properties": fields, "required": ["file", *required]}}
    content = ({JSON: as_json} if as_json else {}) | {"multipart/form-data": as_form}
    return {"requestBody": {"required": True, "content": content}}


def study_body() -> _Json:
    examples = {
        name: {"value": {"model": name, "design": model.example_design, "replications": 20}}
        for name, model in _STUDIED.items()
    } | {name: {"value": {"preset": name, "replications": 2}} for name in PRESETS}
    schema = {"anyOf": [_reference(f"{name.title()}Study") for name in _STUDIED]}
    content = {JSON: {"schema": schema, "examples": examples}}
    return {"requestBody": {"required": True, "content": content}}


def extension_body() -> _Json:
    examples = {"more": {"value": {"replications": 5_000}}}
    content = {JSON: {"schema": _reference("StudyExtension"), "examples": examples}}
    return {"requestBody": {"required": True, "content": content}}


class StudyExtension(Extension):
    webhook: Webhook | None = None
    label: str | None = None
    """Left out, that of the study."""


def _request_type(model: AnyModel) -> type[BaseModel]:
    names = list[str] | None
    shape: _Json
    if model.matrix_valued:
        shape = {
            "series": (list[list[list[float | None]]], Field(description="Time × rows × columns.")),
            "row_names": (names, None),
            "column_names": (names, None),
        }
    else:
        shape = {
            "series": (
                list[list[float | None]] | list[float | None],
                Field(description="Time × series, oldest first. A flat list is one series."),
            ),
            "names": (names, None),
        }
    return create_model(
        f"{model.name.title()}Request",
        __base__=Spec,
        **shape,
        prepare=(Prepare, Field(default_factory=Prepare)),
        options=(model.options_type, Field(default_factory=model.options_type)),
        webhook=(Webhook | None, None),
        label=_LABEL,
    )


def _scan_type(model: AnyModel, request_type: type[BaseModel]) -> type[BaseModel]:
    return create_model(f"{model.name.title()}Scan", __base__=request_type, over=(Over, ...))


def _study_type(model: AnyModel) -> type[BaseModel]:
    return create_model(
        f"{model.name.title()}Study",
        __base__=StudyRequest,
        model=(str | None, Field(None, json_schema_extra={"enum": [model.name, None]})),
        design=(model.design_type, Field(default_factory=model.design_type)),
        options=(model.options_type, Field(default_factory=model.options_type)),
        webhook=(Webhook | None, None),
        label=_LABEL,
    )


def example_request(model: AnyModel) -> _Json:
    design = model.design_type.model_validate(dict(model.example_design))
    return {"series": studied(model).sample(design, Streams(seed=1), 0).round(3).tolist()}


def complete_document(app: FastAPI) -> None:
    generate = app.openapi

    def document() -> _Json:
        if app.openapi_schema is not None:
            return app.openapi_schema
        schema = generate()
        requests = list(map(_request_type, MODELS.values()))
        types: list[type[BaseModel]] = [
            Problem,
            StudyExtension,
            *requests,
            *map(_scan_type, MODELS.values(), requests),
            *map(_study_type, _STUDIED.values()),
        ]
        _, ours = models_json_schema(
            [(kind, "validation") for kind in types], ref_template=_SCHEMAS + "{model}"
        )
        components = schema["components"]
        components["schemas"] = dict(sorted((components["schemas"] | ours["$defs"]).items()))
        suit_generators(components["schemas"])
        _list_codes(components["schemas"])
        components["examples"] = examples = {}
        for name, model in _STUDIED.items():
            request = example_request(model)
            over = {"window": len(request["series"]) - 10, "step": 5}
            examples[name] = {"summary": "Simulated series", "value": request}
            examples[f"{name}_scan"] = {"summary": "Windows", "value": request | {"over": over}}
        components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        for path, operations in schema["paths"].items():
            for operation in operations.values():
                if path.startswith("/v1"):
                    operation["security"] = [{"key": []}, {}]
        return schema

    app.openapi = document  # type: ignore[method-assign]


def _list_codes(schemas: dict[str, Any]) -> None:
    """In descriptions: a client generated from an `enum` would refuse a later release's codes."""
    for name, codes in (("ResultWarning", WARNINGS), ("Problem", ERRORS)):
        known = ", ".join(f"`{code}`" for code in sorted(codes))
        description = f"Stable, for programs. Later releases may add to these: {known}."
        schemas[name]["properties"]["code"]["description"] = description

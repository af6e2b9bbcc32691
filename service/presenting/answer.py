"""A result in plain sentences, for the report and the command line."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ValidationError

from core.result import Confidence, Support
from worker.schema import DataSummary, EstimateResult, ForecastResult, Spec

if TYPE_CHECKING:
    from worker.study import StudyResult


def typed_result(result: Mapping[str, Any]) -> EstimateResult | StudyResult:
    """From its JSON. One of a model or a release that is not known here keeps its frame alone."""
    # Here, so that a preview need not load the models.
    from worker.models.table import MODELS
    from worker.study import StudyResult

    if "cells" in result:
        return StudyResult.model_validate(result)
    with suppress(KeyError, ValidationError):
        own: EstimateResult = MODELS[result["model"]].result_type.model_validate(result)
        return own
    return EstimateResult.model_validate(result)


def fields_of(record: Any) -> Mapping[str, Any]:
    """Of a row, a fit or options, of any model."""
    if isinstance(record, BaseModel):
        return record.model_dump(exclude_unset=True) if isinstance(record, Spec) else vars(record)
    return record if isinstance(record, Mapping) else vars(record)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def show_estimate(estimate: int | Sequence[int]) -> str:
    return str(estimate) if isinstance(estimate, int) else f"({', '.join(map(str, estimate))})"


def show_value(value: object) -> str:
    """A setting as it would be typed, cut short if it is a large matrix."""
    bare = isinstance(value, str) and value.isidentifier()
    text = str(value) if bare else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:59]}…"


def agreement(result: EstimateResult) -> str:
    others = {name: found.estimate for name, found in result.methods.items()}
    others.pop(result.method, None)
    if result.method == "fixed":
        choices = ", ".join(
            f"{name} gives {show_estimate(found)}" for name, found in others.items()
        )
        return f"That is no estimate. From the data, {choices}."
    source = f"The answer comes from the method {result.method}"
    differing = [
        f"{name} gives {show_estimate(estimate)}"
        for name, estimate in others.items()
        if estimate != result.estimate
    ]
    if not others:
        return f"{source}."
    if not differing:
        return f"{source}, and every other method agrees."
    agreeing = len(others) - len(differing)
    lead = (
        f"{agreeing} of {len(others)} others {'agrees' if agreeing == 1 else 'agree'}, but"
        if agreeing
        else "But"
    )
    return f"{source}. {lead} {', '.join(differing)}."


def firmness(support: Support) -> str:
    others = listed([show_estimate(other) for other in support.alternatives] or [""])
    open_ = f" The data also leave {others} open." if others else ""
    return f"{support.level.capitalize()}. {' '.join(support.reasons)}{open_}"


def trust(confidence: Confidence) -> str:
    plausible = ", ".join(map(show_estimate, confidence.plausible))
    sentence = f"At the {confidence.level * 100:g}% level the data do not rule out: {plausible}."
    if confidence.recovery_rate is None:
        return f"The fitted model could not be simulated. {sentence}"
    return (
        f"If the fitted model were true, the method would find this answer in "
        f"{confidence.recovery_rate:.0%} of samples of this size "
        f"(± {confidence.recovery_rate_se:.0%}). {sentence}"
    )


def scale_of(forecast: ForecastResult) -> str:
    if forecast.transform == "none":
        return ""
    return f"It is on the scale of the series after the transform {show_value(forecast.transform)}."


def what_was_analysed(result: EstimateResult) -> str:
    """As `what_was_read`, with the regressors or the inputs counted apart from the series."""
    options, data = fields_of(result.options), result.data
    for option, noun in (("exogenous", "regressor"), ("inputs", "input")):
        if isinstance(named := options.get(option), list) and named:
            n_series = data.n_series - len(set(named) & set(data.names))
            only_series = data.model_copy(update={"n_series": n_series})
            return what_was_read(only_series, f" and {counted(len(named), noun)}")
    return what_was_read(data)


def what_was_read(data: DataSummary, beside: str = "") -> str:
    frequency = f" {data.frequency}" if data.frequency else ""
    plural = "" if data.n_obs == 1 else "s"
    span = f", {data.start} to {data.end}" if data.start else ""
    span += f", in {counted(len(data.runs), 'run')}" if data.runs else ""
    return (
        f"{data.n_obs:,}{frequency} observation{plural} of {data.n_series:,} series{beside}{span}."
    )

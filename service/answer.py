"""A result in plain sentences, for the report and the command line."""

import json
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean
from typing import Any

Result = Mapping[str, Any]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def show_estimate(estimate: int | Sequence[int]) -> str:
    return str(estimate) if isinstance(estimate, int) else f"({', '.join(map(str, estimate))})"


def show_value(value: object) -> str:
    """A setting as it would be typed, cut short if it is a large matrix."""
    bare = isinstance(value, str) and value.isidentifier()
    text = str(value) if bare else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:59]}…"


def _order(order: int, _: Result) -> str:
    if order == 0:
        return "The state-space order is 0: the past does not help to predict these series."
    return (
        f"The state-space order is {order}: what the past says about the future fits in "
        f"{counted(order, 'state')}."
    )


def _cointegration_rank(rank: int, data: Result) -> str:
    trends = data["n_series"] - rank
    if rank == 0:
        meaning = "no long-run relation was found"
    elif trends == 0:
        meaning = "the rank is full, so the series look stationary as they are"
    else:
        meaning = f"{counted(rank, 'long-run relation')} and {counted(trends, 'common trend')}"
    return f"The cointegration rank is {rank}: {meaning}."


def _matrix_ranks(ranks: Sequence[int], data: Result) -> str:
    rows, columns = len(data["row_names"]), len(data["column_names"])
    if 0 in ranks:
        meaning = "no long-run relation was found"
    elif list(ranks) == [rows, columns]:
        meaning = "both are full, so the series look stationary as they are"
    else:
        meaning = (
            f"{counted(ranks[0], 'long-run relation')} among the {counted(rows, 'row')} and "
            f"{ranks[1]} among the {counted(columns, 'column')}"
        )
    return f"The cointegration ranks are {show_estimate(ranks)}: {meaning}."


def _bandwidth(bandwidth: int, _: Result) -> str:
    if bandwidth == 0:
        return "The bandwidth is 0: each series depends on its own past alone."
    return (
        f"The bandwidth is {bandwidth}: in the order given, each series depends on up to "
        f"{counted(bandwidth, 'neighbour')} on each side."
    )


_HEADLINES: dict[str, Callable[[Any, Result], str]] = {
    "hankel": _order,
    "johansen": _cointegration_rank,
    "mecm": _matrix_ranks,
    "banded": _bandwidth,
}


def headline(result: Result) -> str:
    if result["method"] == "fixed":
        return f"The model was fitted at {show_estimate(result['estimate'])}, as you asked."
    if result["model"] not in _HEADLINES:
        return f"The estimate is {show_estimate(result['estimate'])}."
    return _HEADLINES[result["model"]](result["estimate"], result["data"])


def agreement(result: Result) -> str:
    others = {name: found["estimate"] for name, found in result["methods"].items()}
    others.pop(result["method"], None)
    if result["method"] == "fixed":
        choices = ", ".join(
            f"{name} gives {show_estimate(found)}" for name, found in others.items()
        )
        return f"That is no estimate. From the data, {choices}."
    source = f"The answer comes from the method {result['method']}"
    differing = [
        f"{name} gives {show_estimate(estimate)}"
        for name, estimate in others.items()
        if estimate != result["estimate"]
    ]
    if not others:
        return f"{source}."
    if not differing:
        return f"{source}, and every other method agrees."
    agreeing = len(others) - len(differing)
    lead = (
        f"{agreeing} of {len(others)} others agree{'s' * (agreeing == 1)}, but"
        if agreeing
        else "But"
    )
    return f"{source}. {lead} {', '.join(differing)}."


def trust(result: Result) -> str | None:
    """What the bootstrap of `options.confidence` found, if it ran."""
    confidence = result.get("confidence")
    if confidence is None:
        return None
    plausible = ", ".join(map(show_estimate, confidence["plausible"]))
    sentence = f"At the {confidence['level'] * 100:g}% level the data do not rule out: {plausible}."
    if confidence["recovery_rate"] is None:
        return f"The fitted model could not be simulated. {sentence}"
    return (
        f"If the fitted model were true, the method would find this answer in "
        f"{confidence['recovery_rate']:.0%} of samples of this size "
        f"(± {confidence['recovery_rate_se']:.0%}). {sentence}"
    )


def forecast_errors(result: Result) -> str | None:
    """What the option `holdout` found, if it was set."""
    forecast = result["fit"].get("forecast")
    if not isinstance(forecast, Mapping):
        return None
    return (
        f"One step ahead over the last {counted(len(forecast['steps']), 'observation')}, the mean "
        f"squared error is {forecast['mse']:.4g}; a random walk's is "
        f"{forecast['random_walk_mse']:.4g}."
    )


def what_was_read(data: Result) -> str:
    frequency = f" {data['frequency']}" if data["frequency"] else ""
    plural = "" if data["n_obs"] == 1 else "s"
    span = f", {data['start']} to {data['end']}" if data["start"] else ""
    return f"{data['n_obs']:,}{frequency} observation{plural} of {data['n_series']:,} series{span}."


def study_headline(result: Result) -> str:
    cells = result["cells"]
    size = f"{counted(len(cells), 'cell')} of {counted(result['replications'], 'replication')}"
    state = "A study" if result["complete"] else "An unfinished study"
    opening = f"{state} of {result['model']}: {size}, seed {result['seed']}."
    rates = mean_hit_rates(result)
    # Averages over different cells would not compare.
    if not rates or any(cell["methods"].keys() - rates.keys() for cell in cells):
        return opening
    best = max(rates, key=lambda method: rates[method])
    alone_ahead = len(rates) > 1 and list(rates.values()).count(rates[best]) == 1
    leader = ", the most of any method" if alone_ahead else ""
    return f"{opening} On average {best} was right in {rates[best]:.1%} of samples{leader}."


def mean_hit_rates(result: Result) -> dict[str, float]:
    """Over the cells that have figures, for the methods that ran in all of them."""
    cells = [cell["methods"] for cell in result["cells"] if cell["methods"]]
    return {
        method: fmean(cell[method]["hit_rate"] for cell in cells)
        for method in (cells[0] if cells else ())
        if all(method in cell for cell in cells)
    }


def varied_parameters(result: Result) -> list[str]:
    first, *others = (cell["parameters"] for cell in result["cells"])
    return [name for name in first if any(other[name] != first[name] for other in others)]

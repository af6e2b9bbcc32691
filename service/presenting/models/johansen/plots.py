"""The rank tests, the cointegrating relations, and the responses to shocks."""

from collections.abc import Iterator, Sequence

import numpy as np

from core.johansen.fitting.dynamics import JohansenResponses
from service.presenting.report.canvas import (
    COLOURS,
    MARKERS,
    Canvas,
    in_plain_units,
    panel_size,
    whole_ticks,
)
from service.presenting.report.evidence import evidence_plots
from service.presenting.report.page import Block, Key, Panel, Plot
from service.presenting.report.relations import relation_plots
from service.presenting.report.tables import sentences
from service.presenting.text import shorten
from worker.dataset import Dataset
from worker.models.johansen import JohansenResult


def plots(result: JohansenResult, data: Dataset | None) -> Iterator[Block]:
    yield from evidence_plots(result, "rank")
    yield from relation_plots(result, data, result.fit.normalised_on)
    responses, names = result.fit.impulse_responses, result.fit.names
    if responses is None or len(names) > len(COLOURS):
        return
    styles = zip(names, COLOURS, MARKERS.values(), strict=False)
    legend = [Key(f"shock to {shorten(name)}", colour, symbol) for name, colour, symbol in styles]
    caption = sentences(
        "How each series moves after a shock of one standard deviation. A shock moves the earlier "
        "series only from the next step, so the order of the columns matters.",
        "The bands are bootstrap intervals at this rank." if responses.lower else "",
    )
    panels = [_response(responses, names, at) for at in range(len(names))]
    yield Plot("Impulse responses", caption, panels, legend)
    panels = [_shares(responses, names, at) for at in range(len(names))]
    caption = "Each shock's share in the variance of a series' forecast error."
    yield Plot("Variance decomposition", caption, panels, legend)


def _response(responses: JohansenResponses, names: Sequence[str], at: int) -> Panel:
    drawn = [
        paths for paths in (responses.mean, responses.lower, responses.upper) if paths is not None
    ]
    (mean, *band), unit = in_plain_units(np.array(drawn)[:, :, at])
    canvas, steps = Canvas(panel_size(len(names)), x="steps", y=unit), np.arange(len(mean))
    for shock, colour, marker in zip(range(len(names)), COLOURS, MARKERS, strict=False):
        canvas.axes.plot(steps, mean[:, shock], color=colour, marker=marker, markevery=0.25)
        if band:
            low, high = (edge[:, shock] for edge in band)
            canvas.axes.fill_between(steps, low, high, color=colour, alpha=0.13, linewidth=0)
    whole_ticks(canvas.axes.xaxis, 5)
    name = shorten(names[at], 60)
    return canvas.panel(name, f"The response of {name} to each shock over {steps[-1]} steps.")


def _shares(responses: JohansenResponses, names: Sequence[str], at: int) -> Panel:
    shares = 100 * np.array(responses.variance_shares)[:, at]
    canvas = Canvas(panel_size(len(names)), x="steps ahead", y="percent", height=170)
    canvas.axes.stackplot(1 + np.arange(len(shares)), shares.T, colors=COLOURS, alpha=0.8)
    canvas.axes.set(xlim=(1, len(shares)), ylim=(0, 100))
    whole_ticks(canvas.axes.xaxis, 5)
    name, own = shorten(names[at], 60), shares[-1, at]
    return canvas.panel(name, f"Variance shares of {name}; its own shock ends at {own:.0f}%.")

"""Plots of the modes: the stabilisation diagram, the shapes and a fitted free response."""

from collections.abc import Iterator

import numpy as np
from matplotlib.ticker import LogLocator

from service.presenting.answer import counted
from service.presenting.models.hankel.modes_text import in_hertz, outputs
from service.presenting.report.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Canvas,
    in_plain_units,
    panel_size,
    plain_ticks,
    whole_ticks,
)
from service.presenting.report.page import Key, Plot
from service.presenting.report.tables import cut_note, sentences
from service.presenting.text import percent, shorten
from worker.models.hankel import HankelResult

_MARKS = {
    "mode": Key("a mode", BLUE, "●"),
    "tone": Key("a tone", ORANGE, "●"),
    "stable": Key("recurs, but on no peak of its own", INK, "+"),
    "new": Key("does not recur", GREY, "•"),
}
_MARKERS = {"●": "o", "+": "+", "•": "."}
_MOST_SHAPES = 9


def vibration_plots(result: HankelResult) -> Iterator[Plot]:
    fit = result.fit
    if fit.transient:
        yield _free_response(result)
    if len(fit.spectrum) > 2:
        yield _stabilisation(result)
    if fit.modes and len(fit.modes[0].shape) > 1:
        yield _shapes(result)


def frequency_axis(result: HankelResult) -> tuple[float, str]:
    if in_hertz(result) and result.options.sample_rate:
        return result.options.sample_rate, "frequency, Hz"
    return 1.0, "frequency, in cycles per observation"


def _free_response(result: HankelResult) -> Plot:
    transient = result.fit.transient
    both = np.array([transient.measured, transient.fitted])
    times = transient.starts[0] + np.arange(both.shape[1])
    panels = []
    for column, name in enumerate(outputs(result)[: both.shape[2]]):
        (measured, fitted), unit = in_plain_units(both[..., column])
        canvas = Canvas("full" if both.shape[2] == 1 else "half", x="observation", y=unit)
        canvas.axes.plot(times, measured, color=INK, lw=1.4)
        canvas.axes.plot(times, fitted, color=ORANGE, lw=0.8)
        title = f"{shorten(name)}: {percent(transient.explained_share[column])} explained"
        panels.append(canvas.panel(title, f"The measured and fitted response of {shorten(name)}."))
    which = "the response" if len(transient.starts) == 1 else "the first run's response"
    return Plot(
        "Measured against fitted response",
        f"The beginning of {which}. The shares are those of the whole of it.",
        panels,
        [Key("measured", INK, "—"), Key("fitted", ORANGE, "—")],
    )


def _stabilisation(result: HankelResult) -> Plot:
    fit, (rate, label) = result.fit, frequency_axis(result)
    canvas = Canvas("full", x=label, y="power, dB", height=330, right=50)
    frequencies, power = np.transpose([(rate * p.frequency, p.power) for p in fit.spectrum])
    canvas.axes.plot(frequencies, 10 * np.log10(np.maximum(power, 1e-16)), color=GREY, lw=0.9)
    found = [rate * mode.frequency for mode in fit.modes or []]
    for frequency in found:
        canvas.axes.axvline(frequency, color=BLUE, lw=0.5, alpha=0.5)
    if fit.stabilisation:
        orders = canvas.axes.twinx()
        orders.set_ylabel("order, within the band")
        orders.grid(False)
        whole_ticks(orders.yaxis, 6)
    legend = [Key("spectrum", GREY, "—")]
    for kind, key in _MARKS.items():
        if points := [(rate * p.frequency, p.order) for p in fit.stabilisation if p.kind == kind]:
            orders.plot(*np.transpose(points), _MARKERS[key.symbol], color=key.colour, ms=3.5)
            legend.append(key)
    for tone in fit.tones:
        canvas.axes.axvline(rate * tone.frequency, color=ORANGE, lw=0.7, ls=":")
    legend += [Key("a steady tone", ORANGE, "┊")] if fit.tones else []
    canvas.axes.set_xlim(frequencies[0], frequencies[-1])
    # Slow modes would crowd at the left edge.
    if found and found[0] < frequencies[-1] / 30:
        canvas.axes.set(xscale="log", xlim=(max(frequencies[0], found[0] / 3), frequencies[-1]))
        canvas.axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        plain_ticks(canvas.axes.xaxis)
    if fit.transient:
        alt = f"The spectrum of the response, with {counted(len(found), 'mode')} marked."
        legend.append(Key("a mode", BLUE, "│"))
        return Plot("Spectrum", "Each line marks a listed mode.", [canvas.panel("", alt)], legend)
    alt = f"The poles at each order over the spectrum, with {counted(len(found), 'mode')} marked."
    return Plot(
        "Stabilisation diagram",
        "A mode is a pole that recurs as the order rises and stands on a peak of its own. Each "
        "band of frequencies is fitted apart, so the orders differ along the axis.",
        [canvas.panel("", alt)],
        legend,
    )


def _shapes(result: HankelResult) -> Plot:
    modes, names, (rate, _) = result.fit.modes or [], outputs(result), frequency_axis(result)
    panels, unit = [], " Hz" if in_hertz(result) else ""
    for position, mode in enumerate(modes[:_MOST_SHAPES], 1):
        canvas = Canvas(panel_size(min(len(modes), _MOST_SHAPES)), height=130)
        places = range(1, len(names) + 1)
        canvas.axes.axhline(0, color=GREY)
        canvas.axes.plot(places, mode.shape, "o-", color=BLUE)
        canvas.axes.set(ylim=(-1.15, 1.15), yticks=[-1, 0, 1])
        if len(names) <= 6:
            canvas.axes.set_xticks(places, [shorten(name, 8) for name in names])
        else:
            whole_ticks(canvas.axes.xaxis)
        title = f"Mode {position}: {rate * mode.frequency:.4g}{unit}"
        panels.append(canvas.panel(title, f"The shape of mode {position} in each series."))
    caption = "The amplitude in each series, in the order of the columns."
    return Plot(
        "Mode shapes", sentences(caption, cut_note(_MOST_SHAPES, len(modes), "modes")), panels
    )

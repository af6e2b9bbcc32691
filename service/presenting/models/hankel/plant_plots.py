"""Plots of a driven system: its simulated outputs and its frequency response."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from core.hankel.fitting.modes import Clock
from core.hankel.fitting.system import frequency_response
from service.presenting.models.hankel.modes_text import outputs
from service.presenting.models.hankel.vibration import frequency_axis
from service.presenting.report.canvas import (
    BLUE,
    INK,
    ORANGE,
    Canvas,
    in_plain_units,
    plain_ticks,
)
from service.presenting.report.page import Key, Panel, Plot
from service.presenting.report.tables import cut_note, sentences
from service.presenting.text import percent, shorten
from worker.models.hankel import HankelResult

_MAX_PAIRS, _POINTS = 4, 300
_MAX_STATES = 200


def plant_plots(result: HankelResult) -> Iterator[Plot]:
    for plot in (_simulation(result), _response(result)):
        if plot:
            yield plot


def _response(result: HankelResult) -> Plot | None:
    system, order, (rate, label) = result.fit.realisation, result.fit.order, frequency_axis(result)
    if not system.d or not 0 < order <= _MAX_STATES:
        return None
    poles = [pole.frequency for pole in result.fit.poles]
    low, high = np.divide(result.options.band or (0, 0), result.options.sample_rate or 1)
    # The corner frequency of a real pole λ is about (1 − λ)/2π.
    corners = [(1 - pole.real) / (2 * np.pi) for pole in result.fit.poles if not pole.frequency]
    low = low or min([0.005, *(each / 5 for each in poles + corners if each > 1e-5)])
    high = high or 0.5
    frequencies = np.geomspace(min(low, high / 2), high, _POINTS)
    frequencies = np.union1d(frequencies, [f for f in poles if low < f < high])
    a, b, c, d = (np.array(matrix) for matrix in (system.a, system.b, system.c, system.d))
    response = frequency_response(a, b, c[:_MAX_PAIRS], d[:_MAX_PAIRS], frequencies)
    if dead_time := result.fit.dead_time:
        steps = dead_time / Clock.of(result.data.frequency, result.options.sample_rate).step
        response *= np.exp(-2j * np.pi * steps * frequencies)[:, None, None]
    pairs = list(product(enumerate(outputs(result)), enumerate(result.options.inputs)))
    panels: list[Panel] = []
    for (row, output), (column, source) in pairs[:_MAX_PAIRS]:
        own = response[:, row, column]
        curves = {
            "gain, dB": 20 * np.log10(np.maximum(np.abs(own), 1e-300)),
            "phase, degrees": np.degrees(np.unwrap(np.angle(own))),
        }
        for name, curve in curves.items():
            canvas = Canvas("half", x=label, y=name, left=62)
            canvas.axes.semilogx(rate * frequencies, curve, color=BLUE)
            plain_ticks(canvas.axes.xaxis)
            title = f"{shorten(source, 24)} to {shorten(output, 24)}: {name.split(',')[0]}"
            panels.append(canvas.panel(title, f"{title} against frequency."))
    caption = "Of the fitted system. It is only as good as the inputs' power at each frequency."
    return Plot(
        "Frequency response", sentences(caption, cut_note(_MAX_PAIRS, len(pairs), "pairs")), panels
    )


def _simulation(result: HankelResult) -> Plot | None:
    if fitted := result.fit.step_test:
        times, caption = fitted.observations, "The simulation is the fit itself."
    elif (fitted := result.fit.validation) and fitted.simulated is not None:
        times = result.data.n_obs + np.arange(1 - len(fitted.measured), 1)
        caption = "The simulation uses the inputs alone, and a fit that did not see these data."
    else:
        return None
    both = np.array([fitted.measured, fitted.simulated])
    panels = []
    for column, name in enumerate(outputs(result)[: both.shape[2]]):
        (measured, simulated), unit = in_plain_units(both[..., column])
        canvas = Canvas("full" if both.shape[2] == 1 else "half", x="observation", y=unit)
        canvas.axes.plot(times, measured, color=INK, lw=0.9)
        canvas.axes.plot(times, simulated, color=ORANGE)
        title = f"{shorten(name)}: {percent(fitted.explained_share[column])} explained"
        panels.append(canvas.panel(title, f"Measured and simulated {shorten(name)}."))
    return Plot(
        "Measured against simulated output",
        caption,
        panels,
        [Key("measured", INK, "—"), Key("simulated", ORANGE, "—")],
    )

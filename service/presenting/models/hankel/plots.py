"""Singular values, canonical correlations, each method's evidence, and the poles."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.patches import Circle

from core.hankel.fitting.system import HankelPole
from core.types import Array
from service.presenting.answer import counted
from service.presenting.models.hankel.plant_plots import plant_plots
from service.presenting.models.hankel.vibration import vibration_plots
from service.presenting.report.canvas import BLUE, GREY, Canvas, plain_ticks, whole_ticks
from service.presenting.report.evidence import SMALLEST_RATIO, evidence_plots
from service.presenting.report.page import Block, Key, Panel, Plot
from service.presenting.report.tables import sentences
from worker.dataset import Dataset
from worker.models.hankel import HankelResult
from worker.models.hankel.result import HankelFit

_MIN_SHOWN = 40


def plots(result: HankelResult, data: Dataset | None) -> Iterator[Block]:
    yield from vibration_plots(result)
    yield from plant_plots(result)
    if result.fit.singular_values:
        yield _singular_values(result.fit)
    yield from evidence_plots(result, "order", result.options.min_rank)
    if poles := result.fit.poles:
        yield _poles(poles)


def _singular_values(fit: HankelFit) -> Plot:
    order, count = fit.order, len(fit.singular_values)
    shown = max(_MIN_SHOWN, 2 * order)
    singular = np.array(fit.singular_values[:shown])
    left = _bars(np.maximum(singular, SMALLEST_RATIO * (singular.max() or 1)), order)
    if singular.min() < singular.max() / 20:
        left.axes.set_yscale("log")
        plain_ticks(left.axes.yaxis)
    right = _bars(np.array(fit.canonical_correlations[:shown]), order)
    right.axes.set_ylim(0, 1)

    def panel(canvas: Canvas, title: str) -> Panel:
        return canvas.panel(title, f"{title} in falling order, with the first {order} marked.")

    return Plot(
        "How much the past says about the future",
        sentences(
            "Each state adds one large value and the rest are noise, so look for a gap after the "
            "blue bars.",
            f"The first {shown} of {count:,} are drawn." if count > shown else "",
        ),
        [
            panel(left, "Singular values of the Hankel matrix"),
            panel(right, "Canonical correlations of past and future"),
        ],
        [Key("within the estimated order", BLUE, "■"), Key("beyond it", GREY, "■")],
    )


def _bars(values: Array, order: int) -> Canvas:
    canvas = Canvas("half", height=190)
    positions = range(1, len(values) + 1)
    colours = [BLUE if position <= order else GREY for position in positions]
    canvas.axes.bar(positions, values, width=0.7, color=colours)
    canvas.axes.set_xlim(0.3, len(values) + 0.7)
    whole_ticks(canvas.axes.xaxis, 13)
    return canvas


def _poles(poles: Sequence[HankelPole]) -> Plot:
    moduli = [pole.modulus for pole in poles]
    reach = 1.1 * max(1, *moduli)
    plane = Canvas("half", x="real part", y="imaginary part", height=270)
    plane.axes.add_patch(Circle((0, 0), 1, fill=False, color=GREY))
    real, imaginary = np.transpose([(pole.real, pole.imaginary) for pole in poles])
    plane.axes.plot(real, imaginary, "x", color=BLUE, ms=7, mew=1.8)
    plane.axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    plane.axes.grid(True, axis="both")

    modes = Canvas("half", x="frequency, in cycles per observation", y="modulus", height=270)
    frequencies = [pole.frequency for pole in poles]
    modes.axes.axhline(1, color=GREY)
    modes.axes.vlines(frequencies, 0, moduli, color=BLUE, linewidth=0.8)
    modes.axes.plot(frequencies, moduli, "o", color=BLUE)
    modes.axes.set(xlim=(-0.015, 0.515), xticks=np.linspace(0, 0.5, 6), ylim=(0, reach))
    subject = counted(len(poles), "pole")
    return Plot(
        "Poles of the fitted system",
        "A pole near the unit circle dies out slowly, and a pair off the real axis is a cycle.",
        [
            plane.panel("In the complex plane", f"The {subject} beside the unit circle."),
            modes.panel("By frequency", f"The modulus of the {subject} against frequency."),
        ],
    )

"""The modes and tones of a result of hankel, in words and tables."""

import math
from collections.abc import Iterator

from core.hankel.fitting.modes import HankelMode, HankelTone
from service.presenting.answer import counted, listed
from service.presenting.report.page import Paragraph, Table
from service.presenting.report.tables import cut_note, sentences
from service.presenting.text import number, shorten
from worker.models.hankel import HankelResult

_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_MOST_ROWS, _MOST_SHAPES = 60, 8


def outputs(result: HankelResult) -> list[str]:
    return [name for name in result.data.names if name not in result.options.inputs]


def composition(result: HankelResult) -> str:
    fit = result.fit
    modes = fit.modes or []
    found = [_spelled(len(modes), "mode") + _band(result)] if modes else []
    if len(modes) == 1 and not in_hertz(result) and modes[0].period_unit != "observations":
        found = [f"a cycle of about {modes[0].period:.3g} {modes[0].period_unit}"]
    found += [_spelled(len(fit.tones), "steady tone")] if fit.tones else []
    rest = fit.order - 2 * len(modes) - 2 * len(fit.tones)
    if rest < 0:
        return f". A closer search, band by band, finds {listed(found)}."
    if drift := min(rest, sum(pole.kind == "drift" for pole in fit.poles)):
        found.append(f"{counted(drift, 'state')} of slow drift")
        rest -= drift
    if rest and fit.low_pass_filter and not result.options.band:
        looks = f"{counted(rest, 'state')} that look{'s' * (rest == 1)} like a low-pass filter"
        return f": {', '.join(found) or 'no modes'}, and {looks}."
    if rest and found:
        return f": {', '.join(found)}, and {counted(rest, 'other state')}."
    return f": {listed(found)}." if found else ""


def _spelled(count: int, noun: str) -> str:
    return (
        f"{_WORDS[count]} {noun}{'s' * (count != 1)}"
        if count < len(_WORDS)
        else counted(count, noun)
    )


def _band(result: HankelResult) -> str:
    if (band := result.options.band) is None:
        return ""
    unit = "Hz" if result.options.sample_rate else "cycles per observation"
    return f" between {band[0]:g} and {band[1]:g} {unit}"


def in_hertz(result: HankelResult) -> bool:
    """Slow series are read by their periods."""
    units = {mode.period_unit for mode in result.fit.modes or []}
    return bool(result.options.sample_rate) and units <= {"seconds"}


def mode_findings(result: HankelResult) -> Iterator[Paragraph | Table]:
    fit = result.fit
    if fit.modes:
        if result.support and result.support.level != "firm" and not result.options.inputs:
            yield Paragraph("The doubt is about the order. The modes do not rest on it.")
        yield _modes(result, fit.modes)
    elif fit.modes is not None and result.options.sample_rate:
        yield Paragraph(f"No mode was found{_band(result)}.")
    if fit.tones:
        yield _tones(result, fit.tones)


def _modes(result: HankelResult, modes: list[HankelMode]) -> Table:
    hertz, names = in_hertz(result), outputs(result)
    rate = (result.options.sample_rate or 1) if hertz else 1
    rows = []
    for position, mode in enumerate(modes[:_MOST_ROWS], 1):
        period = with_error(mode.period, mode.period * mode.frequency_se / mode.frequency)
        rows.append(
            [
                str(position),
                with_error(rate * mode.frequency, rate * mode.frequency_se),
                *([] if hertz else [period]),
                with_error(100 * mode.damping_ratio, 100 * mode.damping_ratio_se),
                *(_amplitude(value) for value in mode.shape[:_MOST_SHAPES] if names[1:]),
            ]
        )
    units = (
        ["frequency, Hz"]
        if hertz
        else ["cycles per observation", f"period, {modes[0].period_unit}"]
    )
    shapes = [shorten(name, 12) for name in names[:_MOST_SHAPES] if names[1:]]
    note = sentences(
        "± is one standard error.",
        "The last columns are the shape." if shapes else "",
        cut_note(_MOST_SHAPES, len(names), "series"),
        cut_note(_MOST_ROWS, len(modes)),
        "Give sample_rate for Hz." if modes[0].period_unit == "observations" else "",
    )
    return Table("Modes", ["mode", *units, "damping, %", *shapes], rows, note)


def _amplitude(value: float) -> str:
    """A series in far smaller units than the others must not read as a node."""
    return f"{value:{'.1e' if 0 < abs(value) < 0.005 else '.2f'}}".replace("-", "−")


def _tones(result: HankelResult, tones: list[HankelTone]) -> Table:
    names, hertz = outputs(result), in_hertz(result)
    rows = []
    for position, tone in enumerate(tones[:_MOST_ROWS], 1):
        amplitude, name = max(zip(tone.amplitude, names, strict=True))
        frequency = tone.frequency_hz if hertz and tone.frequency_hz else tone.frequency
        rows.append([str(position), shorten(name), number(frequency), number(amplitude)])
    unit = "frequency, Hz" if hertz else "cycles per observation"
    note = "A tone is a steady sine, such as mains hum or a rotating machine. It is no mode."
    return Table("Tones", ["tone", "largest in", unit, "amplitude"], rows, note, text_columns=2)


def with_error(value: float, error: float) -> str:
    """To the second digit of the error."""
    decimals = 1 - math.floor(math.log10(max(error, 1e-7 * value)))
    if not -2 <= decimals <= 9:
        return f"{number(value)} ± {number(error)}"
    return f"{value:,.{max(decimals, 0)}f} ± {error:,.{max(decimals, 0)}f}"

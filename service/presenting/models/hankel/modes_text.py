"""The modes and tones of a result of hankel, in words and tables."""

from collections.abc import Iterator, Sequence

from core.hankel.fitting.modes import HankelMode, HankelTone, growing_modes
from service.presenting.answer import counted, listed
from service.presenting.report.page import Paragraph
from service.presenting.report.tables import sentences
from service.presenting.tables import Cell, Column, ResultTable
from service.presenting.text import percent
from worker.models.hankel import HankelResult

_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_MOST_IN_HEADLINE = 8
_HOW_SURE = {"tentative": "tentatively ", "inconclusive": "at best guess "}


def outputs(result: HankelResult) -> list[str]:
    return [name for name in result.data.names if name not in result.options.inputs]


def in_hertz(result: HankelResult) -> bool:
    """Whether frequencies are shown in Hz. Slow series are read by their periods."""
    units = {mode.period_unit for mode in result.fit.modes or []}
    return bool(result.options.sample_rate) and units <= {"seconds"}


def modes_headline(result: HankelResult) -> str | None:
    """The headline of a vibration record: any growth, then the modes, and the order last."""
    modes = result.fit.modes or []
    growth = [_growth(result, mode) for mode in growing_modes(modes)[:2]]
    order = order_sentence(result)
    if result.fit.transient and not modes:
        return f"The record is a free response. {order}"
    if not (growth or result.fit.transient or (modes and in_hertz(result))):
        return None
    says_it_all = len(growth) == len(modes) and not result.fit.tones
    return sentences(*growth, "" if says_it_all else _modes_sentence(result, modes), order)


def order_sentence(result: HankelResult) -> str:
    """The order, for a headline that leads with something else."""
    if result.method == "fixed":
        return f"The model was fitted at order {result.estimate}, as you asked."
    how_sure = _HOW_SURE.get(result.support.level, "") if result.support else ""
    return f"The state-space order is {how_sure}{result.estimate}."


def _growth(result: HankelResult, mode: HankelMode) -> str:
    if in_hertz(result):
        which = f"at {mode.frequency_hz:.3g} Hz"
    else:
        which = f"with a period of {mode.period:.3g} {mode.period_unit}"
    return f"An oscillation {which} is growing: its damping is −{-mode.damping_ratio:.2%}."


def _modes_sentence(result: HankelResult, modes: Sequence[HankelMode]) -> str:
    own = [mode for mode in modes if mode.harmonic_of is None]
    firm = [mode for mode in own if mode.support != "tentative"]
    named = firm or own
    noun = "mode" if len(firm) == len(own) else "firm mode" if firm else "tentative mode"
    counted_modes = _spelled(len(named), noun) + _band(result)
    if result.fit.transient:
        sentence = f"A free response of {counted_modes}"
    else:
        sentence = counted_modes[0].upper() + counted_modes[1:]
    if in_hertz(result):
        hertz = [f"{float(f'{mode.frequency_hz:.3g}'):,g}" for mode in named]
        few = len(hertz) <= _MOST_IN_HEADLINE
        sentence += f", at {listed(hertz)} Hz" if few else f", from {hertz[0]} to {hertz[-1]} Hz"
    counts = {
        "tentative one": len(own) - len(named),
        "harmonic": len(modes) - len(own),
        "steady tone": len(result.fit.tones),
    }
    others = [_spelled(count, noun) for noun, count in counts.items() if count]
    return f"{sentence}, with {listed(others)}." if others else f"{sentence}."


def composition(result: HankelResult) -> str:
    """What the states stand for, as the end of a sentence that gives the order. May be empty."""
    fit = result.fit
    modes = [mode for mode in fit.modes or [] if mode.harmonic_of is None]
    n_harmonics = len(fit.modes or []) - len(modes)
    parts = [_spelled(len(modes), "mode") + _band(result)] if modes else []
    if len(modes) == 1 and not in_hertz(result) and modes[0].period_unit != "observations":
        parts = [f"a cycle of about {modes[0].period:.3g} {modes[0].period_unit}"]
    if n_harmonics:
        parts.append(_spelled(n_harmonics, "harmonic"))
    if fit.tones:
        parts.append(_spelled(len(fit.tones), "steady tone"))
    rest = fit.order - 2 * (len(modes) + n_harmonics + len(fit.tones))
    if rest < 0:
        return f". A closer search, band by band, finds {listed(parts)}."
    if drift := min(rest, sum(pole.kind == "drift" for pole in fit.poles)):
        parts.append(f"{counted(drift, 'state')} of slow drift")
        rest -= drift
    if rest and fit.low_pass_filter and not result.options.band:
        states = "1 state that looks" if rest == 1 else f"{rest} states that look"
        return f": {', '.join(parts) or 'no modes'}, and {states} like a low-pass filter."
    if rest and parts:
        return f": {', '.join(parts)}, and {counted(rest, 'other state')}."
    return f": {listed(parts)}." if parts else ""


def _spelled(count: int, noun: str) -> str:
    if count >= len(_WORDS):
        return counted(count, noun)
    return f"{_WORDS[count]} {noun}" if count == 1 else f"{_WORDS[count]} {noun}s"


def _band(result: HankelResult) -> str:
    if (band := result.options.band) is None:
        return ""
    unit = "Hz" if result.options.sample_rate else "cycles per observation"
    return f" between {band[0]:g} and {band[1]:g} {unit}"


def mode_findings(result: HankelResult) -> Iterator[Paragraph | ResultTable]:
    fit = result.fit
    if fit.modes:
        if _only_the_order_is_in_doubt(result):
            yield Paragraph("The doubt is about the order. The modes do not rest on it.")
        yield _modes_table(result, fit.modes)
    elif fit.modes is not None and result.options.sample_rate:
        yield Paragraph(f"No mode was found{_band(result)}.")
    # The warning is only a note, which the terminal would not print.
    for warning in result.warnings:
        if warning.code == "unlisted_poles" and (fit.modes or result.options.sample_rate):
            yield Paragraph(warning.message)
    if fit.tones:
        yield _tones_table(result, fit.tones)
    if fit.transient:
        yield Paragraph(_transient_sentence(result))


def _transient_sentence(result: HankelResult) -> str:
    transient = result.fit.transient
    start = (
        f"From observation {transient.starts[0]:,} on"
        if len(transient.starts) == 1
        else "In every run"
    )
    if transient.exact:
        return f"{start}, the fitted response matches the data to their last digits."
    least = percent(min(transient.explained_share))
    return f"{start}, the fitted response explains {least} or more of each series' variance."


def _only_the_order_is_in_doubt(result: HankelResult) -> bool:
    """Only the search band by band is free of the order, and it needs a stationary record."""
    return (
        result.support is not None
        and result.support.level != "firm"
        and not result.options.inputs
        and result.options.record != "transient"
        and all(mode.support != "tentative" for mode in result.fit.modes)
        and not any(
            warning.severity == "serious" or warning.code == "unlisted_poles"
            for warning in result.warnings
        )
    )


def _modes_table(result: HankelResult, modes: Sequence[HankelMode]) -> ResultTable:
    hertz, period_unit = in_hertz(result), modes[0].period_unit
    if hertz:
        headings = {"frequency_hz": "frequency, Hz"}
    else:
        headings = {"frequency": "cycles per observation", "period": f"period, {period_unit}"}
    headings["damping_percent"] = "damping, %"
    columns = [Column("mode")]
    for name, heading in headings.items():
        columns += [Column(name, heading), Column(f"{name}_se", style="error")]
    columns.append(Column("support"))
    any_harmonic = any(mode.harmonic_of is not None for mode in modes)
    if any_harmonic:
        columns.append(Column("harmonic_of_mode"))
    rows = []
    for number, mode in enumerate(modes, 1):
        row: list[Cell] = [number]
        if hertz:
            row += [mode.frequency_hz, mode.frequency_hz_se]
        else:
            period_se = mode.period * mode.frequency_se / mode.frequency
            row += [mode.frequency, mode.frequency_se, mode.period, period_se]
        row += [100 * mode.damping_ratio, 100 * mode.damping_ratio_se, mode.support]
        if any_harmonic:
            row.append(None if mode.harmonic_of is None else mode.harmonic_of + 1)
        rows.append(row)
    note = sentences(
        "Standard errors are in brackets.",
        "Give sample_rate for Hz." if period_unit == "observations" else "",
    )
    return ResultTable("modes", "Modes", columns, rows, note)


def _tones_table(result: HankelResult, tones: Sequence[HankelTone]) -> ResultTable:
    hertz = in_hertz(result)
    rows: list[list[Cell]] = []
    for number, tone in enumerate(tones, 1):
        amplitude, name = max(zip(tone.amplitude, outputs(result), strict=True))
        rows.append([number, name, tone.frequency_hz if hertz else tone.frequency, amplitude])
    if hertz:
        frequency = Column("frequency_hz", "frequency, Hz")
    else:
        frequency = Column("frequency", "cycles per observation")
    columns = [Column("tone"), Column("largest_in"), frequency, Column("amplitude")]
    note = "A tone is a steady sine, such as mains hum or a rotating machine. It is no mode."
    return ResultTable("tones", "Tones", columns, rows, note)


def mode_tables(result: HankelResult) -> Iterator[ResultTable]:
    """The tables that the report and the exports add to the findings."""
    names = outputs(result)
    if result.fit.modes and len(names) > 1:
        rows: list[list[Cell]] = [
            [number, *cells]
            for number, mode in enumerate(result.fit.modes, 1)
            for cells in zip(names, mode.shape, mode.phase, strict=True)
        ]
        columns = [
            Column("mode"),
            Column("series"),
            Column("amplitude"),
            Column("phase", "phase, degrees"),
        ]
        note = "Amplitudes are in each series' units, scaled so that the largest of a mode is 1."
        yield ResultTable("mode_shapes", "Mode shapes", columns, rows, note)

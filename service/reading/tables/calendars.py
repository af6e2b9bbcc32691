"""Tables of years by months, or by quarters, whose cells run on as one series."""

import numpy as np

from core.checks import quote_names
from service.reading.context import Reading
from service.reading.frame import Frame, Series
from service.reading.times.axis import MONTHS_IN, Times, from_months, to_months
from service.reading.times.spellings import spell
from service.reading.words import ROMAN, fold

# Climate indices name each month by the initials of the three around it.
_INITIALS = "djfmamjjasondj"
_SEASONS = {_INITIALS[month - 1 : month + 2]: month for month in range(1, 13)}
# Room for the means of the year and of its seasons.
_MOST_LABELS = {"month": 20, "quarter": 6}


def unrolled(frame: Frame, reading: Reading, *, asked: bool) -> Frame:
    """The frame as it is, unless it is annual and a part of its names runs through the year."""
    names = [series.parts or (series.name,) for series in frame.series]
    if frame.times and frame.times.span == "year" and len(set(map(len, names))) == 1:
        for side in range(len(names[0])):
            labels = list(dict.fromkeys(name[side] for name in names))
            if len(labels) > _MOST_LABELS["month"]:
                continue
            found = _named_periods(labels, in_header=reading.detected["layout"] == "wide")
            if not found and len(names[0]) == 1:
                found = _numbered_periods(labels, reading, asked=asked)
            chosen = set(reading.prepare.columns or ())
            if found and (asked or not _names_a_period(chosen, frame, side, found[1])):
                return _unroll(frame, side, *found, reading)
    if asked:
        message = "The table is not one of years by twelve months or by four quarters."
        raise reading.error("wrong_shape", message, "layout")
    return frame


def _names_a_period(chosen: set[str], frame: Frame, side: int, periods: dict[str, int]) -> bool:
    named = (s.parts[side] if s.parts else s.name for s in frame.series if s.name in chosen)
    return any(label in periods for label in (*chosen, *named))


def _named_periods(labels: list[str], *, in_header: bool) -> tuple[str, dict[str, int]] | None:
    """The span, and each label's period from 1, if the labels name every period of a year."""
    dates = {label: s.date for label in labels if (s := spell(f"2000 {label}"))}
    seasons = {label: _SEASONS[fold(label)] for label in labels if fold(label) in _SEASONS}
    # As keys, Roman numerals more often stand for classes or regions.
    romans = {label: ROMAN[fold(label)] for label in labels if in_header and fold(label) in ROMAN}
    for span, most_labels in _MOST_LABELS.items():
        spelled = {label: date.first for label, date in dates.items() if date.form == span}
        year = list(range(1, 12 // MONTHS_IN[span] + 1))
        for periods in (spelled, seasons, romans):
            if len(labels) <= most_labels and sorted(periods.values()) == year:
                return span, periods
    return None


def _numbered_periods(
    labels: list[str], reading: Reading, *, asked: bool
) -> tuple[str, dict[str, int]] | None:
    """Columns that are headed 1 to 12, or twelve without a header; if asked, the first ones."""
    wide = reading.detected.get("layout") == "wide"
    numbered = [label.lstrip("0") for label in labels[:12]] == [str(n) for n in range(1, 13)]
    numbered = numbered and not any(map(str.isdecimal, labels[12:]))
    nameless = labels == [f"y{n}" for n in range(1, 13)] and not reading.detected.get("header")
    if not asked and not (wide and (numbered or nameless)):
        return None
    if len(labels) not in (4, 5) and len(labels) < 12:
        return None
    span, count = ("month", 12) if len(labels) >= 12 else ("quarter", 4)
    return span, {label: number for number, label in enumerate(labels[:count], 1)}


def _unroll(frame: Frame, side: int, span: str, periods: dict[str, int], reading: Reading) -> Frame:
    assert frame.times is not None
    count, layout = len(periods), reading.detected["layout"]
    order = np.array(list(periods.values()))
    # A fiscal year's columns go round once, as from April to March. A key's order means nothing.
    goes_round = layout != "long" and (np.diff(order) % count == 1).all()
    first = int(order[0]) if goes_round else 1
    groups: dict[tuple[str, ...], list[int]] = {}
    others = []
    for at, series in enumerate(frame.series):
        name = series.parts or (series.name,)
        if name[side] in periods:
            groups.setdefault(name[:side] + name[side + 1 :], []).append(at)
        else:
            others.append(series.name)
    reading.require_values(len(frame.values) * count * len(groups))
    values = np.full((len(frame.values), count, len(groups)), np.nan)
    joined = []
    for group, (parts, places) in enumerate(groups.items()):
        members = [frame.series[at] for at in places]
        slots = [(periods[(one.parts or (one.name,))[side]] - first) % count for one in members]
        values[:, slots, group] = frame.values[:, places]
        fault = next((one.fault for one in members if one.fault), None)
        joined.append(Series("_".join(parts) or "y1", parts, fault))
    if others:
        reading.drop(f"series {quote_names(others)}", f"not a {span}")
    if not reading.prepare.layout:
        ends = list(periods)
        reading.warn(
            "calendar_table",
            f"{ends[0]!r} to {ends[-1]!r} were taken for the {span}s of each year, and joined into "
            f"one series. For a series from each, set prepare.layout to {layout!r}.",
        )
    reading.detect(layout="calendar")
    offsets = (first - 1 + np.arange(count)) * MONTHS_IN[span]
    months = to_months(frame.times.ticks)[:, None] + offsets
    return Frame(values.reshape(-1, len(groups)), joined, Times(from_months(months.ravel()), span))

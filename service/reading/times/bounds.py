"""A time that the user wrote, as a stretch of the data's own axis."""

import math
from contextlib import suppress
from dataclasses import replace

from service.reading.context import Reading
from service.reading.times.axis import DAY, MONTHS_IN, Times, from_months, to_months
from service.reading.times.dates import NotATime, read_dates, read_formatted
from service.reading.times.spellings import spell


def period(text: str, span: str, reading: Reading) -> tuple[float, float] | None:
    """The first and the last tick that `text` covers, on an axis with this span."""
    if span == "number":
        with suppress(ValueError):
            if math.isfinite(number := float(text)):
                return number, number
    elif bound := _bound(text, span, reading):
        tick = bound.ticks[:1]
        if bound.span in MONTHS_IN:
            return tick[0], from_months(to_months(tick) + MONTHS_IN[bound.span])[0] - 1
        return tick[0], tick[0] + {"week": 7 * DAY, "day": DAY}.get(bound.span, 1) - 1
    return None


def _bound(text: str, span: str, reading: Reading) -> Times | None:
    spelling, account = spell(text), reading.scratch()
    day_first = reading.prepare.day_first
    day_first = reading.detected.get("day_first") if day_first is None else day_first
    account.prepare = reading.prepare.model_copy(update={"day_first": day_first})
    # In quarterly data 1974:03 is the third quarter, as in the file; 1974-03 is March.
    if (
        spelling
        and spelling.date.form == "part"
        and span in ("quarter", "half")
        and "-" not in text
    ):
        text = f"{spelling.date.year}{span[0]}{spelling.date.first}"
    if reading.prepare.time_format:
        with suppress(NotATime):
            return read_formatted([text], reading.prepare.time_format).times()
    with suppress(NotATime):
        bound = read_dates([text], account).times()
        if (bound.span == "clock") == (span == "clock"):
            return (
                replace(bound, span="instant")
                if spelling and text.count(":") and bound.span == "day"
                else bound
            )
    return None

"""What an estimate allowed for, in words and as a table."""

from collections import Counter
from collections.abc import Sequence

from core.result import Adjustment
from service.presenting.answer import counted, listed
from service.presenting.tables import Cell, Column, ResultTable

_MOST_NAMED = 3
_UNDATED = {"seasons": "seasons", "trend": "a drift"}
_NOUNS = {"outlier": "outlier", "level": "level shift", "trend": "trend break"}


def allowed_for(adjustments: Sequence[Adjustment]) -> str:
    """A sentence for the headline that names the adjustments; empty if there are none."""
    kinds = Counter(one.kind for one in adjustments)
    parts = [words for kind, words in _UNDATED.items() if kind in kinds]
    for key, noun in _NOUNS.items():
        times = [_time(one) for one in adjustments if one.time and (one.change or one.kind) == key]
        if len(times) > _MOST_NAMED:
            parts.append(counted(len(times), noun))
        elif len(times) > 1:
            parts.append(f"{noun}s at {listed(times)}")
        elif times:
            parts.append(f"{'an' if noun == 'outlier' else 'a'} {noun} at {times[0]}")
    if kinds["exogenous"]:
        parts.append(counted(kinds["exogenous"], "regressor"))
    return f"This allows for {listed(parts)}." if parts else ""


def adjustments_table(adjustments: Sequence[Adjustment]) -> ResultTable:
    columns = [Column("kind", "allowed for"), *map(Column, ("time", "period", "series", "size"))]
    rows: list[list[Cell]] = [
        [_NOUNS[one.change] if one.change else one.kind, one.time, one.period, one.series, one.size]
        for one in adjustments
    ]
    note = "The size is in the units of the series that moves most."
    return ResultTable("adjustments", "Adjustments", columns, rows, note)


def _time(adjustment: Adjustment) -> str:
    time = adjustment.time
    return time if isinstance(time, str) else f"observation {time}"

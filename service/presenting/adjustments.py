"""What an estimate allowed for, in words and as a table."""

from collections import Counter
from collections.abc import Sequence

from core.result import Adjustment
from service.presenting.answer import counted, listed
from service.presenting.report.page import Table
from service.presenting.report.tables import cut_note
from service.presenting.text import MISSING, shorten, show

_MOST_NAMED, _MOST_ROWS = 3, 40
_NOUNS = {"outlier": "outlier", "level": "level shift", "trend": "trend break"}


def allowed_for(adjustments: Sequence[Adjustment]) -> str:
    """A sentence for the headline; empty if there are none."""
    kinds = Counter(one.kind for one in adjustments)
    parts = ["seasons"] * ("seasons" in kinds) + ["a drift"] * ("trend" in kinds)
    for key, noun in _NOUNS.items():
        times = [_time(one) for one in adjustments if one.time and (one.change or one.kind) == key]
        if len(times) > _MOST_NAMED:
            parts.append(counted(len(times), noun))
        elif times:
            article = "an" if noun == "outlier" else "a"
            parts.append(f"{f'{noun}s' if times[1:] else f'{article} {noun}'} at {listed(times)}")
    if kinds["exogenous"]:
        parts.append(counted(kinds["exogenous"], "regressor"))
    return f"This allows for {listed(parts)}." if parts else ""


def adjustments_table(adjustments: Sequence[Adjustment]) -> Table:
    rows = [
        [
            _NOUNS[one.change] if one.change else one.kind,
            f"period {one.period}" if one.period else _time(one) if one.time else MISSING,
            shorten(one.series or MISSING),
            show(one.size),
        ]
        for one in adjustments[:_MOST_ROWS]
    ]
    headers = ["allowed for", "when", "series", "size"]
    return Table("Adjustments", headers, rows, cut_note(_MOST_ROWS, len(adjustments)), 3)


def _time(adjustment: Adjustment) -> str:
    time = adjustment.time
    return time if isinstance(time, str) else f"observation {time}"

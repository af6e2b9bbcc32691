"""Text formats whose first lines say how the rest is to be read."""

import re
from itertools import chain, islice

import numpy as np

from service.reading.context import Reading, counted
from service.reading.files.text import Text
from service.reading.frame import Frame, Series
from service.reading.stated_rates import rate_above_table
from service.reading.words import ROMAN

_HEAD_LINES = 60
# PEER's strong-motion records: "NPTS= 5000, DT= .01 SEC", or "5000 .01 NPTS, DT".
_COUNT_FIRST = re.compile(r"\s*(\d{1,9})\s+([\d.]+)\s+NPTS\s*,\s*DT", re.IGNORECASE)
_COUNT = re.compile(r"\bNPTS\s*=\s*(\d{1,9})", re.IGNORECASE)
# Fixed-width numbers can touch, as in "1.0E-02-3.4E-02".
_FORTRAN_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?")
# JMulTi's first period: <1972 Q2>, <1972 M2>, <1972 II> or <1972>.
_FIRST_PERIOD = re.compile(
    r"\s*<\s*(\d{4})\s*(?:([QM])\s*(\d\d?)|(I{1,3}|IV))?\s*>\s*", re.IGNORECASE
)
_PERIODS_IN_YEAR = {"": 1, "Q": 4, "M": 12}


def _head(text: Text, reading: Reading) -> list[str]:
    """No lines if the user has said which lie above the data, since that overrules a dialect."""
    if reading.prepare.skip_rows or reading.prepare.header not in (None, 1):
        return []
    return list(islice(chain.from_iterable(text.lines()), _HEAD_LINES))


def wrapped_record(text: Text, reading: Reading) -> Frame | None:
    """One series that runs along the lines, below a line that gives the count of its values."""
    head = [_COUNT_FIRST.sub(r"NPTS= \1, DT= \2", line[:2000]) for line in _head(text, reading)]
    stated = next(
        ((at, found) for at, line in enumerate(head) if (found := _COUNT.search(line))), None
    )
    if stated is None or reading.prepare.layout:
        return None
    start, count = stated[0] + 1, int(stated[1][1])
    body = [line for line in islice(chain.from_iterable(text.lines()), start, None) if line.strip()]
    # With a line for each point, it is a plain table.
    if len(body) >= count or any(_FORTRAN_NUMBER.sub("", line).strip() for line in body):
        return None
    reading.require_values(count)
    numbers = _FORTRAN_NUMBER.findall(" ".join(body))
    # The last line may be filled up with zeros.
    if len(numbers) < count or any(map(float, numbers[count:])):
        message = (
            f"Row {start} announces {count:,} values, but {len(numbers):,} follow. To read the "
            f"lines as rows of a table, set prepare.skip_rows to {start}."
        )
        raise reading.error("ragged_rows", message, "skip_rows", row=start)
    reading.drop(f"{counted(start, 'row')} at the top", "above the record")
    values = np.array(numbers[:count], dtype=np.float64)[:, None]
    return Frame(
        values, [Series("y1")], sample_rate=rate_above_table([[line] for line in head[:start]])
    )


def with_jmulti_periods(text: Text, reading: Reading) -> Text:
    """A JMulTi file as a plain table with a column of periods. Any other text stays as it is."""
    matches = enumerate(map(_FIRST_PERIOD.fullmatch, _head(text, reading)))
    at, first = next(((at, found) for at, found in matches if found), (0, None))
    if first is None:
        return text
    year, marker, part = int(first[1]), (first[2] or "").upper(), int(first[3] or 1)
    if first[4]:
        marker, part = "Q", ROMAN[first[4].lower()]
    in_year = _PERIODS_IN_YEAR[marker]
    # The lines keep their numbers, for messages. The first that is filled holds the names.
    lines, period = [""] * (at + 1), year * in_year + part - 2
    label = "period"
    for line in islice(chain.from_iterable(text.lines()), at + 1, None):
        lines.append(line.strip() and " ".join([label, *line.split()]))
        if line.strip():
            period += 1
            label = f"{period // in_year}{marker and f'{marker}{period % in_year + 1}'}"
    reading.drop(f"{counted(at + 1, 'row')} at the top", "a comment and the first period")
    return Text("\n".join(lines).encode(), "utf-8")

"""Which character parts the cells."""

import csv
import re
from collections import Counter
from itertools import pairwise

from service.reading.cells import NUMBER, TEXT, TIME, kind
from service.reading.context import Reading, shown

_LINES, _CHARACTERS = 120, 1500
# A file of one column gets a delimiter that it does not use.
_ONE_COLUMN = "\t"


def split_line(line: str, delimiter: str) -> list[str] | None:
    """None when the line leaves a quotation open."""
    if delimiter == "whitespace":
        return line.split()
    try:
        rows = list(csv.reader([line, ""], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return None
    return rows[0] if len(rows) == 2 else None


def detect_delimiter(sample: list[str], reading: Reading) -> str:
    """The one that leaves the most digits in cells that are numbers or times."""
    lines = [line for line in sample if line.strip() and not line.lstrip().startswith("#")]
    data = [line for line in lines if re.search(r"\d", line)]
    data = data[:: len(data) // _LINES + 1]
    scores = {mark: _score(data, mark) for mark in ("\t", ";", "|", ",", "whitespace")}
    spaces, clean = scores.pop("whitespace")
    best = max(scores, key=lambda mark: scores[mark][0])
    # Words in a delimited file have spaces and digits too, so whitespace must do much better.
    if spaces > scores[best][0] * (1.1 if clean else 3):
        return _ONE_COLUMN if _spaces_group_digits(lines) else "whitespace"
    if not scores[best][0]:
        counts = {mark: sum(mark in line for line in lines) for mark in scores}
        best = max(counts, key=lambda mark: counts[mark])
        return best if counts[best] > len(lines) / 2 else _ONE_COLUMN
    return _ONE_COLUMN if best == "," and _commas_are_in_numbers(lines, reading) else best


def _score(lines: list[str], delimiter: str) -> tuple[int, bool]:
    """Digits in the readable cells of the rows of one width, and whether that is nearly all."""
    readable, total, rows = Counter[int](), Counter[int](), Counter[int]()
    for line in lines:
        cells, size = split_line(line, delimiter) or [], 0
        rows[len(cells)] += 1
        for cell in cells:
            digits = len(re.findall(r"\d", cell[:100]))
            total[len(cells)] += digits
            readable[len(cells)] += digits * (kind(cell.strip('"')) in (NUMBER, TIME))
            if (size := size + len(cell) + 1) > _CHARACTERS:
                break
    width = max((width for width in rows if width > 1), key=readable.__getitem__, default=0)
    if not width or (rows[1] > 2 * rows[width] and readable[1] > readable[width]):
        return 0, False
    return readable[width], readable[width] > 0.9 * total[width]


def _spaces_group_digits(lines: list[str]) -> bool:
    """One column of numbers like 12 345, under one name or with spaces that cannot part cells."""
    cells = [line.strip() for line in lines]
    if len(cells) < 2 or any(kind(cell) == TEXT for cell in cells[1:]):
        return False
    return len(cells[0].split()) == 1 or not any(" " in cell for cell in cells[1:])


def _commas_are_in_numbers(lines: list[str], reading: Reading) -> bool:
    """Whether lines like 12,5 are one column rather than two."""
    # No number has a comma between two points, or a point between two commas.
    mixed = re.compile(r"\.[^,]*,[^.]*\.|,[^.]*\.[^,]*,")
    if sum(bool(mixed.search(line[:100])) for line in lines) > len(lines) / 2:
        return False
    first = next((n for n, line in enumerate(lines) if kind(line) == NUMBER), len(lines))
    data = [line.strip() for line in lines[first:]]
    if not data or sum(kind(line) == TEXT or '"' in line for line in data) > len(data) / 10:
        return False
    if first:
        return "," not in lines[first - 1]
    if reading.prepare.decimal:
        return reading.prepare.decimal == ","
    if any("," not in line or re.search(r",0\d|^-0,", line) for line in data):
        return True
    leading = [line.partition(",")[0] for line in data]
    counts = [int(cell) for cell in leading if cell.isdecimal() and len(cell) < 20]
    if len(counts) == len(data) and all(b - a == 1 for a, b in pairwise(counts)):
        return False
    if not all(re.fullmatch(r"-?\d+,\d+", line) for line in data):
        return False
    raise reading.error(
        "ambiguous_delimiter",
        f"A line like {shown(data[0])} may be two numbers or one. Set prepare.delimiter to ',' "
        "for two, or prepare.decimal to ',' for one.",
        "delimiter",
    )

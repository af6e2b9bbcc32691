"""Columns of text as numbers, with the decimal mark told from the whole table."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np
import orjson

from core.errors import InputError
from core.types import Array
from service.reading.cells import is_missing, parse_number
from service.reading.context import Reading, shown
from service.reading.tables.table import SEPARATOR, Column, Table

# A cell that holds something other than a finite number or a mark for a missing one.
FAULT = np.inf

# Uses of a mark that cannot be a thousands separator, and uses of the other that must be.
_PROOF = {
    mark: re.compile(
        rf"[{mark}](?:\d{{1,2}}(?![\d,])|\d{{4}}|\d{{3}}[eE][-+]?\d"
        rf"|(?<=\d{{4}}.)\d|(?<!\d.)\d|(?<=(?<!\d)0.)\d|(?<=[{other}'’ \xa0\u202f]\d{{3}}.)"
        rf"(?<=\d.{{5}})\d)|[{other}]\d{{3}}[{other}]\d{{3}}"
    )
    for mark, other in (".,", ",.")
}


def _proven_mark(column: Column) -> str | None:
    """By majority, in the first stretch of the column that shows anything."""
    for block in column.blocks:
        for text in (block[:400], block) if "." in block or "," in block else ():
            dots, commas = (len(_PROOF[mark].findall(text)) for mark in ".,")
            if dots or commas:
                return "." if dots >= commas else ","
    return None


def decimal_marks(table: Table, columns: Sequence[Column], reading: Reading) -> list[str]:
    """One for each column. A column that could be read both ways follows the others."""
    if given := reading.prepare.decimal:
        return [given] * len(columns)
    proven = [_proven_mark(column) for column in columns]
    agreed = {mark for mark in proven if mark}
    marks = []
    for column, mark in zip(columns, proven, strict=True):
        if mark is None and not any("," in block for block in column.blocks) and table.typed:
            mark = "."
        elif mark is None and len(agreed) == 1 and not table.typed:
            mark = min(agreed)
        marks.append(mark or _customary_mark(column, reading))
    if len(used := agreed or set(marks)) == 1 and not table.typed:
        reading.detect(decimal=min(used))
    return marks


def _customary_mark(column: Column, reading: Reading) -> str:
    """For a column in which every mark has three digits after it, as in 1.234."""
    text = column.blocks
    mark = next((mark for mark in ",." if any(re.search(rf"\d[{mark}]\d", b) for b in text)), None)
    if mark is None:
        return "."
    example = next(cell for cell in column.cells() if re.search(rf"\d[{mark}]\d", cell))
    delimiter = reading.detected.get("delimiter")
    # 987 beside 1.002 suggests thousands.
    mixed = any(re.fullmatch(r"\s*-?\d{3}\s*", cell) for cell in column.cells())
    if mark == "." and (delimiter == "," or not (mixed or delimiter == ";")):
        return "."
    if mark == "," and (delimiter == "," or (delimiter == ";" and not mixed)):
        decimal = "." if delimiter == "," else ","
        reading.warn(
            "decimal_guessed",
            f"The comma in numbers like {shown(example)} was read as a "
            f"{'decimal mark' if decimal == ',' else 'thousands separator'}. To overrule this, "
            "set prepare.decimal.",
        )
        return decimal
    raise reading.error(
        "ambiguous_decimal",
        f"In column {column.title}, the {mark!r} in {shown(example)} may mark decimals or "
        "thousands. Set prepare.decimal to '.' or ','.",
        "decimal",
        column=column.name or None,
    )


def read_numbers(column: Column, decimal: str, reading: Reading, *, quiet: bool = False) -> Array:
    """NaN where a value is missing, and FAULT where a cell is neither that nor a number."""
    marks = {mark.strip() for mark in reading.prepare.missing_marks or ()}
    other = "," if decimal == "." else "."

    def convert(cell: str) -> float:
        if marks and cell.strip() in marks:
            return np.nan
        if other not in cell and "_" not in cell:
            try:
                return float(cell.replace(",", "."))
            except ValueError:
                pass
        if is_missing(cell):
            return np.nan
        value, flagged = parse_number(cell, decimal) or (FAULT, False)
        if flagged and not quiet:
            reading.warn(
                "flags_ignored",
                f"Flags after values, as in {shown(cell)}, were ignored. They may mark "
                "estimates or breaks in a series.",
            )
        return value

    pieces = []
    for block in column.blocks:
        numbers = _plain(block.replace(",", ".")) if other not in block else None
        if numbers is None:
            cells = block.split(SEPARATOR)
            known = {
                cell: convert(cell) for cell in dict.fromkeys(cells) if not cell[-1:].isdigit()
            }
            numbers = np.array([known[c] if c in known else convert(c) for c in cells], np.float64)
        pieces.append(numbers)
    return np.concatenate(pieces)


def _plain(block: str) -> Array | None:
    """Cells that are all JSON numbers or empty, several times faster than one at a time."""
    # These begin the JSON values that are not numbers.
    if any(start in block for start in '"[{tf'):
        return None
    listed = f",{block.replace(SEPARATOR, ',')},"
    for _ in range(2):
        try:
            numbers = np.array(orjson.loads(f"[{listed[1:-1]}]"), np.float64)
        except orjson.JSONDecodeError:
            listed = listed.replace(",,", ",null,").replace(",,", ",null,")
        else:
            return numbers if len(numbers) else None
    return None


def fault(table: Table, column: Column, row: int, reading: Reading) -> InputError:
    cell, line = next(islice(column.cells(), row, None)), int(table.lines[row])
    return reading.error(
        "not_numeric",
        f"Column {column.title} holds {shown(cell)} in row {line}, which is not a finite number. "
        "Mend it, list it in prepare.missing_marks, or leave the series out with prepare.exclude.",
        column=column.name or str(column.position),
        row=line,
    )

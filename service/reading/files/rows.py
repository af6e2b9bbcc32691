"""Text as numbered rows of cells."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from service.reading.cells import TEXT, kind
from service.reading.context import Reading
from service.reading.files.aligned import aligned_splitter
from service.reading.files.delimiters import detect_delimiter, split_line
from service.reading.files.text import LONGEST_ROW, Text, row_too_long

_SAMPLE_LINES = 1500
_QUOTED = re.compile(r'"(?:[^"]++|"")*+"')
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\1*\s*', re.IGNORECASE)
# Fed after the last line: it comes back as a row of its own unless a quote is open.
_END = "\ufeff"


@dataclass(frozen=True)
class Batch:
    """Consecutive rows; `first` is the number of the first, counted from 1."""

    first: int
    rows: list[list[str]]


def read_rows(text: Text, reading: Reading, delimiter: str | None = None) -> Iterator[Batch]:
    """A workbook's sheets come with their `delimiter`."""
    first = reading.prepare.skip_rows + 1
    pieces = _kept_lines(text, reading)
    sample: list[str] = []
    for piece in pieces:
        sample += piece
        if sum(map(bool, sample)) > 5 or len(sample) > 100_000:
            break
    if _is_quoted_whole(sample[:_SAMPLE_LINES]):
        pieces = (list(map(_unquoted, piece)) for piece in pieces)
        sample = list(map(_unquoted, sample))
    if delimiter is None:
        delimiter = reading.prepare.delimiter
        if hint := _EXCEL_HINT.fullmatch(sample[0] if sample else ""):
            delimiter, sample[0] = delimiter or hint[1], ""
        delimiter = delimiter or detect_delimiter(sample[:_SAMPLE_LINES], reading)
        reading.detect(delimiter=delimiter)
    if delimiter in '"\r\n\0':
        message = f"{delimiter!r} cannot part cells. Set prepare.delimiter."
        raise reading.error("invalid_delimiter", message, "delimiter")
    pieces = chain([sample], pieces)
    if delimiter in ("whitespace", " "):
        split = aligned_splitter(sample[:_SAMPLE_LINES])
        for piece in pieces:
            yield Batch(first, list(map(split, piece)))
            first += len(piece)
    else:
        yield from _delimited(pieces, delimiter, first, reading)


def _is_quoted_whole(sample: list[str]) -> bool:
    """A spreadsheet that opened a CSV file as one column saves each line as one cell."""
    lines = [line for line in sample if line.strip()]
    if len(lines) < 2 or not all(map(_QUOTED.fullmatch, lines)):
        return False
    return all(re.search("[,;]", line) and kind(line[1:-1]) == TEXT for line in lines[:2])


def _unquoted(line: str) -> str:
    return line[1:-1].replace('""', '"') if _QUOTED.fullmatch(line) else line


def _kept_lines(text: Text, reading: Reading) -> Iterator[list[str]]:
    start, stop = reading.prepare.skip_rows, len(text.content) + 1
    if footer := reading.prepare.skip_footer:
        numbered = enumerate(chain.from_iterable(text.lines()), 1)
        stop = max((number for number, line in numbered if line.strip(" \t,;")), default=0) - footer
    for piece in text.lines():
        yield piece[max(start, 0) : max(stop, 0)]
        start, stop = start - len(piece), stop - len(piece)


def _delimited(
    pieces: Iterator[list[str]], delimiter: str, first: int, reading: Reading
) -> Iterator[Batch]:
    """A piece that ends inside a quoted cell is read again with the next."""
    held: list[str] = []
    for piece in pieces:
        held += piece
        if '"' not in "".join(held):
            rows, held = [line.split(delimiter) for line in held], []
        else:
            source = chain((line + "\n" for line in held), [_END])
            try:
                *rows, last = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
            except csv.Error:
                break
            if last != [_END]:
                if sum(map(len, held)) > LONGEST_ROW:
                    raise row_too_long()
                continue
            held = []
        yield Batch(first, rows)
        first += len(rows)
    if held:
        unclosed = (n for n, line in enumerate(held) if split_line(line, delimiter) is None)
        row = first + next(unclosed, 0)
        message = f"A quotation mark in row {row} is not closed, or its cell is far too long."
        raise reading.error("unclosed_quote", message, row=row)

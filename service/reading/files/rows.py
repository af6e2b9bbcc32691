"""Text as numbered rows of cells."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from service.reading.context import Reading
from service.reading.files.aligned import aligned_splitter
from service.reading.files.delimiters import detect_delimiter, split_line
from service.reading.files.text import LONGEST_ROW, Text, row_too_long

_SAMPLE_LINES, _SAMPLE_CHARACTERS = 1500, 150_000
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
    lines = _kept_lines(text, reading)
    sample, size = [], 0
    for line in lines:
        sample.append(line)
        size += len(line)
        if len(sample) >= _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and len(sample) > 5):
            break
    if delimiter is None:
        delimiter = reading.prepare.delimiter
        hint = sample[0].strip('" ') if sample else ""
        if hint[:4].lower() == "sep=" and len(hint.rstrip(hint[4:5])) <= 4 < len(hint):
            delimiter, sample[0] = delimiter or hint[4], ""
        delimiter = delimiter or detect_delimiter(sample, reading)
        reading.detect(delimiter=delimiter)
    if delimiter in '"\r\n\0':
        message = f"{delimiter!r} cannot part cells. Set prepare.delimiter."
        raise reading.error("invalid_delimiter", message, "delimiter")
    lines = chain(sample, lines)
    if delimiter in ("whitespace", " "):
        split = aligned_splitter(sample)
        for piece in _pieces(lines):
            yield Batch(first, list(map(split, piece)))
            first += len(piece)
    else:
        yield from _delimited(lines, delimiter, first, reading)


def _kept_lines(text: Text, reading: Reading) -> Iterator[str]:
    prepare, stop = reading.prepare, None
    if prepare.skip_footer:
        numbered = enumerate(chain.from_iterable(text.lines()), 1)
        last = max((number for number, line in numbered if line.strip(" \t,;")), default=0)
        stop = max(last - prepare.skip_footer, 0)
    return islice(chain.from_iterable(text.lines()), prepare.skip_rows, stop)


def _pieces(lines: Iterable[str]) -> Iterator[list[str]]:
    piece, size = [], 0
    for line in lines:
        piece.append(line)
        size += len(line) + 40
        if size > 100_000:
            yield piece
            piece, size = [], 0
    yield piece


def _delimited(
    lines: Iterator[str], delimiter: str, first: int, reading: Reading
) -> Iterator[Batch]:
    """A piece that ends inside a quoted cell is read again with the next."""
    held: list[str] = []
    for piece in _pieces(lines):
        held += piece
        if not any('"' in line for line in held):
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

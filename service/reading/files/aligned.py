"""Text whose columns are parted by runs of spaces."""

import re
from collections import Counter
from collections.abc import Callable

from service.reading.cells import TEXT, kind

Splitter = Callable[[str], list[str]]

_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_SPACED_TIME = (
    rf"(?:\d{{1,2}} )?{_MONTH} (?:\d{{1,2}},? )?\d{{4}}|\d{{4}} (?:Q\d|{_MONTH})|Q\d \d{{4}}"
    r"|\d+[-/.]\d+[-/.]\d+ \d+:[\d:.+-]+(?: [AP]M)?"
)
_WORD = re.compile(r'"[^"]*"|[^ \t]+')
_WORD_OR_TIME = re.compile(rf'"[^"]*"|(?:{_SPACED_TIME})(?![^ \t])|[^ \t]+')
_PHRASE = re.compile(r"[^ \t]+(?: [^ \t]+)*")


def _words(line: str) -> list[str]:
    if '"' not in line and line.isascii():
        return line.split()
    return [word.strip('"') for word in _WORD.findall(line)]


def _words_and_times(line: str) -> list[str]:
    return [word.strip('"') for word in _WORD_OR_TIME.findall(line)]


def _phrases(line: str) -> list[str]:
    return _PHRASE.findall(line)


def aligned_splitter(sample: list[str]) -> Splitter:
    """Single spaces may lie inside names and dates, and a blank stretch may be a missing value."""
    lines = [line for line in sample if line.strip()][:300]

    def fit(split: Splitter) -> tuple[int, int]:
        """How many lines have the usual width, and that width."""
        rows = [split(line) for line in lines]
        # Numbers that run together in one cell show that a single space does part cells.
        sound = [row for row in rows if not any(re.search(r"\d -?\d+\.", cell) for cell in row)]
        widths = Counter(len(row) for row in sound if len(row) > 1)
        return max(((count, width) for width, count in widths.items()), default=(0, 0))

    fits = {split: fit(split) for split in (_words_and_times, _words, _phrases)}
    if fits[_words] == fits[_words_and_times]:
        del fits[_words_and_times]
    split = max(fits, key=lambda candidate: fits[candidate][0])
    data = [line for line in lines if TEXT not in map(kind, split(line)[1:20])]
    widths = Counter(len(split(line)) for line in data)
    width = max((w for w, count in widths.items() if count >= len(data) / 5), default=0)
    full = [line.expandtabs() for line in data if len(split(line)) == width]
    pattern = {_words: _WORD, _words_and_times: _WORD_OR_TIME, _phrases: _PHRASE}[split]
    extents = _extents(full, pattern, width)

    def splitter(line: str) -> list[str]:
        cells = split(line)
        if len(cells) == width or not cells:
            return cells
        if len(cells) < width:
            return _placed(line.expandtabs(), pattern, extents) or cells
        phrases = _phrases(line)
        return phrases if len(phrases) == width else cells

    return splitter


def _extents(lines: list[str], pattern: re.Pattern[str], width: int) -> list[tuple[int, int]]:
    """Where each column lies, if the columns are aligned."""
    spans = [[match.span() for match in pattern.finditer(line)] for line in lines]
    if len(spans) < 2 or width > 200 or any(len(row) != width for row in spans):
        return []
    extents = []
    for column in zip(*spans, strict=True):
        starts, ends = zip(*column, strict=True)
        if len(set(starts)) > 1 and len(set(ends)) > 1:
            return []
        extents.append((min(starts), max(ends)))
    # Values of equal length with single spaces between them only happen to line up.
    padded = any("  " in line.strip() for line in lines)
    return extents if padded else []


def _placed(line: str, pattern: re.Pattern[str], extents: list[tuple[int, int]]) -> list[str]:
    """A short line's cells under their columns, or nothing if one of them fits none."""
    cells = [""] * len(extents)
    for match in pattern.finditer(line):
        under = [
            index
            for index, (start, end) in enumerate(extents)
            if match.start() == start or match.end() == end
        ]
        if len(under) != 1 or cells[under[0]]:
            return []
        cells[under[0]] = match[0].strip('"')
    return cells

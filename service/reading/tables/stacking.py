"""Names whose words run over several header rows, as in a printed table."""

import re
from itertools import takewhile

from service.reading.cells import TEXT, kind
from service.reading.tables.headers import UNIT
from service.reading.tables.profile import Profile

_WORDS = re.compile(r"[^\W\d_]{3,}(?:[ -][^\W\d_]+)*")


def stacked_rows(texts: list[list[str]], used: list[int], profile: Profile) -> list[int]:
    """The header rows that make up the names, if they are more than the `used` ones.

    Rows with a label of their own above the times ("Unit", "Ticker") describe the series instead.
    """
    if profile.width == 1 or len(texts) == len(used):
        return []
    cells = [[row[at] for at in profile.value_positions] for row in texts]
    labels = [row[profile.stamp] if profile.stamp is not None else "" for row in texts]
    anchor = next((at for at in range(used[0], len(texts)) if labels[at]), used[-1])

    def is_wordy(at: int) -> bool:
        filled = list(filter(None, cells[at]))
        worded = sum(kind(cell) == TEXT for cell in filled) > len(filled) / 2
        return worded and (at == anchor or not labels[at])

    def goes_on(at: int) -> bool:
        """Below the names, short or mixed-case words are units."""
        words = [bool(_WORDS.fullmatch(cell)) and cell[1:].islower() for cell in cells[at] if cell]
        return is_wordy(at) and 2 * sum(words) >= len(words)

    above = list(takewhile(is_wordy, range(anchor, -1, -1)))[::-1]
    rows = above + list(takewhile(goes_on, range(anchor + 1, len(texts))))
    rows = [at for at in rows if at in used or _says_something(cells[at])]
    if len(rows) > 1 and rows[0] not in used:
        is_title = bool(texts[rows[0]][0]) and not any(texts[rows[0]][1:])
        if is_title or (len(rows) == 2 and _names_groups(cells[rows[0]], cells[rows[1]])):
            rows = rows[1:]
    names = set(zip(*(cells[at] for at in rows), strict=True))
    return rows if set(rows) > set(used) and len(names) == len(cells[0]) else []


def _says_something(cells: list[str]) -> bool:
    """Not so for a row of units, or one word above every column."""
    units = all(UNIT.fullmatch(cell[:100]) and cell.lower() != "index" for cell in cells)
    return not units and (len(cells) == 1 or len(set(cells)) > 1)


def _names_groups(upper: list[str], lower: list[str]) -> bool:
    """A group's name stands above its first column only; "Consumer" above "price" is none."""
    pairs = [(top, bottom) for top, bottom in zip(upper, lower, strict=True) if top]
    wrapped = all(top[0].isupper() and _WORDS.fullmatch(bottom) for top, bottom in pairs)
    return bool(upper[0]) and not all(upper) and not (wrapped and len(pairs) > 1)

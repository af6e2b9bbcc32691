"""What one cell holds."""

import re
import unicodedata
from functools import lru_cache

from service.reading.times.spellings import is_time
from service.reading.words import FOOTNOTE, MISSING_MARKS, fold

# One letter for each kind, so that a row's kinds make a string.
EMPTY, MISSING, NUMBER, TIME, TEXT = " ", "-", "n", "t", "x"

_LONGEST = 100
_PLAIN = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_CURRENCY = r"(?:[$€£¥₹]|R\$|US\$)"
# Status letters of statistical offices. "bn" is no flag: it would change the value, so it fails.
_FLAG = rf"(?: +(?!bn)[bcdefinprsuz]{{1,3}}| *[(\[][A-Za-z]{{1,3}}[)\]]| ?[pPrR]| E|{FOOTNOTE})"
_DRESSED = re.compile(
    rf"(?:{_CURRENCY} *(?=\())?(?P<open>\()?(?P<sign>[+-]?) ?{_CURRENCY}? *(?P<late_sign>-?)"
    r"(?P<digits>[0-9][0-9.,' ]*?|[.,][0-9]+)"
    r"(?:[eEdD](?P<power>[+-]?[0-9]+)| ?(?P<scale>[KMBT]))?"
    rf"(?: ?(?:%|{_CURRENCY}))?(?(open)\)%?)(?P<last_sign>-?)(?P<flag>{_FLAG})?"
)
_POWERS = {"K": 3, "M": 6, "B": 9, "T": 12}
# Without a fraction these may be names or times, as the maturity 3M and the month 1991.1M are.
_SCALED_NAME = re.compile(r"(?:\d+|\d{4}\.\d\d?) ?[KMBT]")
# Such as 1.02m, which would pass for month 2 of the year 1.
_WITH_UNIT = re.compile(r"\d{1,3}[.,]\d+ ?[A-Za-z]")
_DIGITS = {
    # The third form is India's: 12,34,567.
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[,' ]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[.' ]\d{3})+)(?:,\d*)?"),
}
_FLAGGED_MISSING = re.compile(r": ?[a-z]{1,3}|\.[a-z]|[$€£] *-")
_LOOKALIKES = str.maketrans("−–’", "--'")


def is_missing(cell: str) -> bool:
    if len(cell := cell.strip()) > _LONGEST:
        return False
    word = fold(cell)
    return word in MISSING_MARKS or _FLAGGED_MISSING.fullmatch(word) is not None


def parse_number(cell: str, decimal: str) -> tuple[float, bool] | None:
    """The value of a number as people write it, and whether a flag followed it."""
    if len(cell := cell.strip()) > _LONGEST:
        return None
    if not cell.isascii():
        # A footnote's raised digit must not become part of the number.
        cell = unicodedata.normalize("NFKC", re.sub("[⁰¹²³⁴-⁹]+⁾?$", "*", cell))
        cell = cell.translate(_LOOKALIKES)
    match = _DRESSED.fullmatch(cell.removeprefix("'"))
    if match is None or not _DIGITS[decimal].fullmatch(match["digits"]):
        return None
    digits = re.sub(rf"[^0-9{decimal}]", "", match["digits"]).replace(",", ".")
    value = float(f"{digits}e{match['power'] or _POWERS.get(match['scale'], 0)}")
    negative = match["open"] or "-" in match["sign"] + match["late_sign"] + match["last_sign"]
    return -value if negative else value, bool(match["flag"])


def kind(cell: str) -> str:
    if len(cell := cell.strip()) > _LONGEST:
        return TEXT
    return NUMBER if _PLAIN.fullmatch(cell) else _kind_of_other(cell)


@lru_cache(maxsize=4096)
def _kind_of_other(cell: str) -> str:
    if not cell:
        return EMPTY
    if is_missing(cell):
        return MISSING
    infinite = cell.lower().lstrip("+-") in {"inf", "infinity", "∞"}
    number = parse_number(cell, ".") or parse_number(cell, ",")
    if infinite or (number and not _SCALED_NAME.fullmatch(cell)):
        return NUMBER
    return TIME if is_time(cell) and not _WITH_UNIT.fullmatch(cell) else TEXT

"""One time label, taken apart. What only its whole column can tell is left open."""

import re
from functools import lru_cache
from typing import NamedTuple

from service.reading.words import DATE_FILLERS, FOOTNOTE, MONTHS, PERIOD_MARKERS, ROMAN, ZONES, fold

SECOND = 1_000_000

_CLOCK = re.compile(
    r"(?:(?<=\d)t|(?<!\d))(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,:](\d{1,9}))?)?(?!\d)"
    r" ?(?:([ap])\.?m\.?)? ?(?:z|(?:utc|gmt)?([+-])(\d\d):?(\d\d)?)?",
    re.ASCII,
)
_PACKED_CLOCK = re.compile(r"^(\d{8})[t _-]?(\d\d)(\d\d)(\d\d)?(?=z?$)", re.ASCII)
# Durations as pandas writes them, and minutes and seconds as Excel does.
_ELAPSED = re.compile(
    r"(?:(\d{1,5}) days?,? (\d\d?):|(?=\d\d:\d\d\.))(\d\d):(\d\d(?:\.\d+)?)", re.ASCII
)
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_FOREIGN = re.compile(r"[^\w\s.,:/'()\[\]*°–-]")
_FOOTNOTE = re.compile(rf"(?:{FOOTNOTE}|[⁰¹²³⁴-⁹]+⁾?)$")
_PERIODS = {"half": 2, "quarter": 4, "month": 12, "week": 53}


class Date(NamedTuple):
    """`form` is a span, "part" (a year and a bare number), "numbers" (day and month in either
    order, as `first` and `second`) or "none" (a clock alone). A year below 100 lacks its century.
    """

    form: str
    year: int = 0
    first: int = 1
    second: int = 1


class Spelling(NamedTuple):
    date: Date
    # Microseconds since midnight, and ahead of UTC.
    clock: int = 0
    offset: int = 0


def is_time(label: str) -> bool:
    return spell(label) is not None


def spell(label: str) -> Spelling | None:
    if len(label) > 60:
        return None
    text = fold(label if label[-1:] in "0123456789" else _FOOTNOTE.sub("", label))
    # An interval is dated by its start.
    start, _, end = text.partition(" - ")
    if ":" in end and ":" in start and is_time(end):
        text = start
    if ":" not in text and len(text) >= 12:
        text = _PACKED_CLOCK.sub(lambda m: f"{m[1]} {m[2]}:{m[3]}:{m[4] or '00'}", text)
    if elapsed := _ELAPSED.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in elapsed.groups())
        return Spelling(
            Date("none"), round((((days * 24 + hours) * 60 + minutes) * 60 + seconds) * SECOND)
        )
    if match := _CLOCK.search(text):
        rest = (text[: match.start()] + " " + text[match.end() :]).strip()
        date = _date(rest) if rest else Date("none")
        if date and date.form in {"day", "numbers", "none"}:
            return _with_clock(date, match, ZONES.get(rest.rpartition(" ")[2].strip("()"), 0))
    date = _date(text)
    return Spelling(date) if date else None


def _with_clock(date: Date, match: re.Match[str], zone: int) -> Spelling | None:
    hours, minutes, seconds, fraction, half_day, sign, zone_hours, zone_minutes = match.groups()
    hour, minute, second = int(hours), int(minutes), int(seconds or 0)
    if minute > 59 or second > 60 or (hour > 24 and date.form != "none"):
        return None
    if half_day:
        hour = hour % 12 + 12 * (half_day == "p")
    clock = (hour * 3600 + minute * 60 + second) * SECOND
    if fraction:
        clock += int(fraction[:6].ljust(6, "0"))
    ahead = int(zone_hours) * 60 + int(zone_minutes or 0) if sign else zone * 60
    return Spelling(date, clock, (-ahead if sign == "-" else ahead) * 60 * SECOND)


@lru_cache(maxsize=4096)
def _date(text: str) -> Date | None:
    if _FOREIGN.search(text):
        return None
    # R puts an X before a column name that starts with a digit; others write 1991M01D31, 1991JJ00.
    text = re.sub(r"(?<=^\d{4}) (total|annual|average|annual average)$", "", text)
    tokens = _TOKEN.findall(re.sub(r"^x(?=\d{4})|(?<=m\d\d)d|jj00$", " ", text))
    # The shape has Y for a year, n for a small number and M for a month's name.
    shape, numbers, widths, marker = "", [], [], None
    for token in tokens:
        if token.isascii() and token.isdigit():
            pieces = [token]
            if len(token) in (6, 8):
                pieces = [piece for piece in (token[:4], token[4:6], token[6:]) if piece]
            for piece in pieces:
                if len(piece) > 2 and not (len(piece) == 4 and 1000 <= int(piece) < 3000):
                    return None
                shape += "Y" if len(piece) == 4 else "n"
                numbers.append(int(piece))
                widths.append(len(piece))
        elif token in MONTHS or token in ROMAN:
            shape += "M" if token in MONTHS else "n"
            numbers.append(MONTHS.get(token) or ROMAN[token])
            widths.append(1)
        elif token in PERIOD_MARKERS and marker is None:
            marker = PERIOD_MARKERS[token]
        elif token not in DATE_FILLERS:
            return None
    if marker and shape != "Ynn":
        return _marked(marker, shape, numbers, widths, marker_first=tokens[0] in PERIOD_MARKERS)
    return _unmarked(shape, numbers, widths)


def _marked(
    span: str, shape: str, numbers: list[int], widths: list[int], *, marker_first: bool
) -> Date | None:
    if shape == "Yn" or (shape == "nn" and widths[0] == 2 and not marker_first):
        year, period = numbers
    elif shape == "nY" or (shape == "nn" and widths[1] == 2):
        period, year = numbers
    else:
        return None
    if span == "month" and period == 13:
        # Labour statistics give the year's average as a thirteenth month.
        return Date("year", year)
    return Date(span, year, period) if 1 <= period <= _PERIODS[span] else None


def _unmarked(shape: str, numbers: list[int], widths: list[int]) -> Date | None:
    match shape, numbers:
        case "Y", [year]:
            return Date("year", year)
        case "YY", [year, other] if 0 <= other - year <= 10:
            return Date("year", year)
        case ("Yn", [year, part]) | ("nY", [part, year]):
            return Date("part", year, part)
        case ("YM" | "YMM", [year, month, *_]) | ("MY" | "MMY", [month, *_, year]):
            return Date("month", year, month)
        case "YnYn", _ if numbers[0] == numbers[2]:
            return Date("part", numbers[0], numbers[-1])
        case ("Mn", [month, year]) | ("nM", [year, month]) if 2 in widths or shape == "nM":
            return Date("month", year, month)
        case ("Ynn" | "YMn" | "YnnYnn", [year, month, day, *_]) | (
            "MnY" | "Mnn",
            [month, day, year],
        ):
            return Date("day", year, month, day)
        case "nMY" | "nMn", [day, month, year]:
            return Date("day", year, month, day)
        case "nnY" | "nnn", [first, second, year] if widths[2] > 1:
            return Date("numbers", year, first, second)
    return None

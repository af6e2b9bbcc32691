"""The one rule for a rate that a file states, above a table or in an attribute or a variable."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from service.reading.words import SECONDS_IN, fold

_HERTZ_IN = {"hz": 1.0, "hertz": 1.0, "1/s": 1.0, "s/s": 1.0, "sps": 1.0, "sa/s": 1.0}
_HERTZ_IN |= {"samples/s": 1.0, "khz": 1e3, "ks/s": 1e3, "ksa/s": 1e3, "mhz": 1e6, "msa/s": 1e6}
# Names are matched in lower case, with nothing between their words. A long name may have a prefix,
# as in Time_Sample_Rate; a short one would then match too much.
_RATE = re.compile(
    r"fs(hz|amp|ample)?|sr|srate|sfreq|.*(sampl(e|ing)|scan)(rate|freq|frequency)(hz)?"
)
_INTERVAL = re.compile(
    r"dt|ts|delta[tx]|(wf|x|time)?increment|xspacing|timestep|.*sampl(e|ing)(time|period|interval)"
)
# These may also count rows, or measure along some other axis than time.
_ANY_AXIS = re.compile(r"deltax|(wf|x)?increment|xspacing")
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
# "NAME (unit) = NUMBER unit", where the name starts a cell or follows an earlier statement.
_STATEMENT = re.compile(
    rf"([^\W\d][^\d=:,;\t(\[]{{0,60}})(?:[(\[]([^)\]]{{1,12}})[)\]])?[\s=:]*({_NUMBER})"
    r"(?![\d:/-])(?: ?([^\W\d_][\w/]*\b)(?!\s*[=:]))?"
)
_OTHER_AXIS = re.compile(r"x_?dimension\s+(?!time)\w", re.IGNORECASE)
# A longer interval, under a name like `ts`, is a time stamp.
_LONGEST_INTERVAL = 1e5


def states_rate(name: str) -> bool:
    return bool(_RATE.fullmatch(_squeezed(name)) or _INTERVAL.fullmatch(_squeezed(name)))


def is_interval(name: str) -> bool:
    return bool(_INTERVAL.fullmatch(_squeezed(name)))


def rate_from(name: str, number: float, unit: str = "") -> float | None:
    """Samples a second. None unless the name and the unit are those of a rate or an interval."""
    if not states_rate(name):
        return None
    units = SECONDS_IN if is_interval(name) else _HERTZ_IN
    # "mHz" is a thousandth of a hertz, though it folds to the same letters as "MHz".
    scale = 1e-3 if unit == "mHz" else units.get(fold(unit)) if unit else 1
    if scale is None or not 1e-12 < (number := scale * number) < 1e12:
        return None
    if not is_interval(name):
        return float(f"{number:.15g}")
    # Programs write a step of 1 for samples that were never timed.
    if number >= _LONGEST_INTERVAL or (
        number == 1 and not unit and _ANY_AXIS.fullmatch(_squeezed(name))
    ):
        return None
    # An interval is often stored to six digits, whose rounding must not show in the rate.
    rate = 1 / number
    return float(round(rate) if abs(round(rate) - rate) < 5e-6 * rate else f"{rate:.7g}")


def rate_above_table(rows: Sequence[Sequence[str]]) -> float | None:
    """From the cells of the rows above the data. None if they state no rate, or several."""
    lines = ["\t".join(cell.strip() for cell in row[:50])[:2000] for row in rows]
    if any(map(_OTHER_AXIS.search, lines)):
        return None
    rates = {
        rate_from(name, float(number.replace(",", ".")), unit)
        for name, number, unit in _statements(rows, lines)
    }
    rates.discard(None)
    # A rate and its rounded interval may both be stated; the shorter figure is the exact one.
    found = sorted(filter(None, rates), key=lambda rate: len(repr(rate)))
    return found[0] if found and max(found) < 1.01 * min(found) else None


def _statements(
    rows: Sequence[Sequence[str]], lines: Sequence[str]
) -> Iterator[tuple[str, str, str]]:
    """Each name with its number and unit: along a line, or one above the other."""
    for line in lines:
        # Where spaces part the cells, a name and its unit are spread over several.
        for name, bracketed, number, after in _STATEMENT.findall(line.replace("\t", " ")):
            yield name, number, bracketed or after
    for upper, lower in pairwise(rows):
        for name, number in zip(upper[1:50], lower[1:50], strict=False):
            if states_rate(name) and re.fullmatch(_NUMBER, number.strip()):
                yield name, number.strip(), ""


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", fold(name[-100:]))

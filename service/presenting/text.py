"""Numbers and users' names as short, visible text, for the report and the command line."""

import json
import re
import sys
from collections.abc import Mapping
from unicodedata import east_asian_width

# Control characters, marks that reorder the text after them, and what XML or UTF-8 cannot hold.
_INVISIBLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_WORDS = {"p value": "p-value", "log likelihood": "log-likelihood", "bayes": "Bayes"}
_ACRONYMS = re.compile(r"\b(aic|bic|hq|rss|mse|rmse)\b")

SMALLEST_P_VALUE = 1e-4
MISSING = "–"
WARNING_TITLES = {"info": "Note", "caution": "Warning", "serious": "Warning, serious"}


def visible(text: str) -> str:
    """The escapes are JSON's, so that settings can be copied from the page."""
    return _INVISIBLE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def shorten(name: str, width: int = 40) -> str:
    """Cut from the middle, since long names often differ only at the end."""
    name = visible(name)
    if any(east_asian_width(character) in "WF" for character in name[:width] + name[-width:]):
        width = 3 * width // 5
    if len(name) <= width:
        return name
    tail = width // 3
    return f"{name[: width - tail - 1]}…{name[-tail:]}"


def label(field: str) -> str:
    """A field of the result as a heading."""
    text = field.replace("_", " ").removeprefix("n ")
    for plain, proper in _WORDS.items():
        text = text.replace(plain, proper)
    return _ACRONYMS.sub(lambda found: found[0].upper(), text)


def number(value: float) -> str:
    """Four significant digits, but always the decimals by which likelihoods differ."""
    if isinstance(value, int):
        text = f"{value:,}"
    elif value == 0:
        text = "0"
    elif 100 <= abs(value) < 1e10:
        text = f"{value:,.2f}"
    else:
        text = f"{value:#.4g}" if 1e-3 <= abs(value) < 100 else f"{value:.3e}"
    return text.replace("-", "−")


def p_value(value: float) -> str:
    return f"< {SMALLEST_P_VALUE:g}" if value < SMALLEST_P_VALUE else f"{value:.4f}"


def percent(share: float | None) -> str:
    return MISSING if share is None else f"{share:.1%}"


def show(value: object, field: str = "") -> str:
    """Any value of a result, for a table."""
    if value is None:
        return MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and field == "degrees_of_freedom" and value.is_integer():
        value = int(value)
    if isinstance(value, int | float):
        return p_value(value) if field.endswith("p_value") else number(value)
    if isinstance(value, list | tuple):
        return shorten(f"({', '.join(show(part) for part in value)})", 60)
    return shorten(str(value), 60)


def json_lines(settings: Mapping[str, object]) -> list[str]:
    """Valid JSON with one line for each field."""
    fields = [
        f"  {json.dumps(name)}: {json.dumps(value, ensure_ascii=False)}"
        for name, value in settings.items()
    ]
    return ["{", *(f"{line}," for line in fields[:-1]), *fields[-1:], "}"]


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def remark(text: str) -> None:
    print(printable(text), file=sys.stderr)

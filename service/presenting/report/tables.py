"""A fit's single figures, and the notes beneath tables."""

from service.presenting.answer import fields_of
from service.presenting.report.page import Facts
from service.presenting.text import label, show

_LONGEST_FACT = 40
# Fields that describe the JSON rather than the model.
_TECHNICAL = ("cointegrated_step",)


def sentences(*parts: str) -> str:
    return " ".join(part for part in parts if part)


def cut_note(shown: int, count: int, things: str = "rows") -> str:
    if shown >= count:
        return ""
    return f"{shown:,} of {count:,} {things} are shown; the JSON result has them all."


def scalar_facts(record: object) -> Facts:
    """The fields that hold a number or a word."""

    def is_short(value: object) -> bool:
        return isinstance(value, int | float | str) and len(str(value)) <= _LONGEST_FACT

    return Facts(
        {
            label(field): show(value, field)
            for field, value in fields_of(record).items()
            if (is_short(value) or field == "ranks") and field not in _TECHNICAL
        }
    )

"""Long-run relations as equations in the series' own names, for both cointegration models."""

from collections.abc import Sequence

from core.automatic import step_name
from core.diagnostics.unit_roots import UnitRoot
from core.selection.placebo import PlaceboTest, placebo_level
from service.presenting.answer import listed
from service.presenting.tables import ResultTable, from_records
from service.presenting.text import shorten

MOST_RELATIONS = 8
_MOST_TERMS = 12
# Standard errors that a speed of adjustment must be from zero.
_CLEAR = 1.96


def equation(
    left: str, names: Sequence[str], vector: Sequence[float], errors: Sequence[float] | None
) -> str:
    """Write a relation as an equation for the series `left`, with standard errors.

    `vector` times the terms `names` is stationary. The constant has an empty name.
    """
    terms = [
        (f"{'−' if weight > 0 else '+'} {_short(abs(weight))}", shorten(name), error)
        for name, weight, error in zip(names, vector, errors or [0] * len(names), strict=True)
        if weight and name != left
    ]
    right = " ".join(
        " ".join(filter(None, [weight, name, f"(± {_short(error, 2)})" if error else ""]))
        for weight, name, error in terms[:_MOST_TERMS]
    )
    more = f" + {len(terms) - _MOST_TERMS} more terms" if len(terms) > _MOST_TERMS else ""
    right = right.removeprefix("+ ") if right.startswith("+") else right.replace("− ", "−", 1)
    return f"{shorten(left)} = {right or 0}{more}"


def who_adjusts(
    names: Sequence[str],
    speeds: Sequence[float],
    errors: Sequence[float],
    doubted: Sequence[str] = (),
) -> str:
    """Say which series clearly adjust to a relation. A sounder test doubts those in `doubted`."""
    moving = [
        name
        for name, speed, error in zip(names, speeds, errors, strict=True)
        if abs(speed) > _CLEAR * error
    ]
    if len(moving) > _MOST_TERMS:
        return f"{len(moving)} series adjust to it."
    if not moving:
        return "No series adjusts to it clearly."
    verb = "adjusts" if len(moving) == 1 else "adjust"
    said = f"{listed([shorten(name) for name in moving])} {verb} to it."
    if unsure := [shorten(name) for name in moving if name in doubted]:
        said += (
            f" A test that allows for the sample size leaves that in doubt for {listed(unsure)}."
        )
    return said


def half_life(steps: float | None, frequency: str | None) -> str:
    if steps is None:
        return "A departure from it does not die out in the fitted model."
    return f"Its half-life is {_short(steps, 2)} {step_name(frequency)}."


def unit_roots_table(tests: Sequence[UnitRoot]) -> list[ResultTable]:
    note = "With the adjustments removed. A small p-value says that the series is stationary."
    return [from_records("unit_roots", "Dickey–Fuller tests", tests, note=note)] if tests else []


def placebo_table(tests: Sequence[PlaceboTest], alpha: float) -> list[ResultTable]:
    note = (
        "How often unrelated series of the same shapes would seem as closely tied. A relation "
        f"passes with a p-value of at most {placebo_level(alpha):g}."
    )
    return [from_records("placebo", "Placebo tests", tests, note=note)] if tests else []


def _short(value: float, digits: int = 3) -> str:
    return f"{value:,.0f}" if 10**digits <= value < 1e9 else f"{value:#.{digits}g}".rstrip(".")

"""Turn what a user sent into specs, or into an InputError that points at the field."""

import difflib
import re
import secrets
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from core.errors import InputError, LimitError
from worker.models.base import Cost
from worker.settings import Limits

_SpecT = TypeVar("_SpecT", bound=BaseModel)


# A pool process that has loaded the libraries and made a small estimate takes 125 MiB.
_IDLE_PROCESS_BYTES = 130 * 2**20


def parse(spec_type: type[_SpecT], given: object, where: str = "") -> _SpecT:
    """`where` is the field that holds `given`, such as "options"; empty for a whole body."""
    try:
        return spec_type.model_validate(given)
    except ValidationError as error:
        raise _first_fault(error, spec_type, given, where) from None


def _first_fault(
    error: ValidationError, spec_type: type[BaseModel], given: object, where: str
) -> InputError:
    faults = [
        (_path_within(given, fault["loc"], fault["type"]), fault)
        for fault in error.errors(include_url=False, include_input=False)[:50]
    ]
    # A union reports each of its branches; the one that got furthest is what the user meant.
    start = faults[0][0]
    path = max((found for found, _ in faults if found[: len(start)] == start), key=len)
    here = [fault for found, fault in faults if found == path]
    field = ".".join([where, *path] if where else path)
    if here[0]["type"] == "extra_forbidden":
        hint = suggest(path[-1], list(spec_type.model_fields)) if len(path) == 1 else ""
        return InputError("unknown_field", f"{field!r} is not a known field.{hint}", field=field)
    reasons = dict.fromkeys(_reason(fault["msg"]) for fault in here)
    message = f"{field or 'The request'}: {'; or: '.join(reasons).rstrip('.')}."
    return InputError("invalid_field", message, field=field or None)


def _reason(message: str) -> str:
    """Pydantic writes a bound such as 1e-30 out in full, and names our classes."""
    message = re.sub(r"a valid dictionary( or instance of \w+)?", "a JSON object", message)
    short = re.sub(r"(?<=equal to )\d+\.?\d{25,}$", lambda bound: f"{float(bound[0]):g}", message)
    return short.removeprefix("Value error, ")


def _path_within(given: object, location: tuple[int | str, ...], fault_type: str) -> list[str]:
    """Pydantic's location without the names that it gives to a union's branches."""
    path = []
    for step in location:
        if isinstance(given, dict) and step in given:  # noqa: SIM114 (each narrows its own types)
            given = given[step]
        elif isinstance(given, list) and isinstance(step, int) and step < len(given):
            given = given[step]
        elif not (fault_type == "missing" and step == location[-1]):
            continue
        path.append(str(step)[:80])
    return path


def suggest(name: str, known: list[str]) -> str:
    close = difflib.get_close_matches(name[:80], known, n=1)
    return f" Did you mean {close[0]!r}?" if close else f" Known: {', '.join(known)}."


def draw_seed() -> int:
    return secrets.randbits(32)


def process_bytes(piece: Cost) -> int:
    """The forecast size of the process that does this work, which is what a worker limits."""
    return round(_IDLE_PROCESS_BYTES + piece.memory_bytes)


def require_affordable(piece: Cost, what: str, limits: Limits, *, field: str) -> None:
    """Refuse an indivisible piece of work that a worker would have to stop."""
    if piece.seconds > limits.time_limit_seconds:
        raise LimitError(
            "too_much_work",
            f"{what} would take about {piece.seconds:.3g} s; the limit is "
            f"{limits.time_limit_seconds:g} s (RANKSPAN_TIME_LIMIT_SECONDS).",
            field=field,
        )
    if process_bytes(piece) > limits.memory_limit_bytes:
        raise LimitError(
            "too_much_work",
            f"{what} would need about {process_bytes(piece) / 2**20:,.0f} MiB; the limit is "
            f"{limits.memory_limit_bytes / 2**20:,.0f} MiB (RANKSPAN_MEMORY_LIMIT_BYTES).",
            field=field,
        )


def require_total_work(seconds: float, limits: Limits, *, field: str) -> None:
    if seconds > limits.max_work_seconds:
        raise LimitError(
            "too_much_work",
            f"The job would take about {seconds:.3g} s of processor time; the limit is "
            f"{limits.max_work_seconds:g} s (RANKSPAN_MAX_WORK_SECONDS).",
            field=field,
        )

"""Turn a Python caller's keyword arguments into options or a design, or refuse them by name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from numbers import Integral, Real
from types import UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from core.errors import InputError

_T = TypeVar("_T")

# A number with its least and greatest value.
Count = Annotated[int, 0, inf]
Positive = Annotated[int, 1, inf]
Share = Annotated[float, 1e-12, 1 - 1e-12]


@dataclass(frozen=True, kw_only=True)
class SharedOptions:
    """Each model adds `methods`, whose first gives the estimate."""

    horizon: Count = 8
    seed: Count = 0
    confidence: bool | Mapping[str, float] = False


def build(kind: type[_T], given: Mapping[str, Any]) -> _T:
    """The dataclass `kind`, once each given value is found to suit its annotation."""
    hints = get_type_hints(kind, include_extras=True)
    for name, value in given.items():
        if name not in hints:
            message = f"There is no argument {name!r}. Known: {', '.join(hints)}."
            raise InputError("unknown_field", message, field=name)
        if not _suits(value, hints[name]) or (name == "methods" and value in ([], ())):
            raise InputError("invalid_field", f"{name} cannot be {value!r}.", field=name)
    return kind(**given)


def _suits(value: Any, hint: Any) -> bool:
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return _suits(value, parts[0]) and bool(parts[1] <= value <= parts[2])
    if origin in (Union, UnionType):
        return any(_suits(value, part) for part in parts)
    if origin is Literal:
        return isinstance(value, str | int) and value in parts
    if origin in (Sequence, tuple):
        listed = isinstance(value, list | tuple) and (
            origin is Sequence or len(value) == len(parts)
        )
        return listed and all(_suits(item, parts[0]) for item in value)
    return isinstance(value, {int: Integral, float: Real}.get(hint, origin or hint))

"""Check a Python caller's keyword arguments against their declaration, or refuse them by name."""

import operator
from collections.abc import Mapping, Sequence
from math import isfinite
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from annotated_types import Ge, GroupedMetadata, Gt, Le, Lt, MaxLen, MinLen

from core.declarations import Keys, ServiceLimit, declared_fields
from core.errors import InputError

_T = TypeVar("_T")

# For each kind of bound: the comparison that a value must pass, and the words for it.
_BOUNDS = {
    "ge": (operator.ge, "at least {:g}"),
    "gt": (operator.gt, "above {:g}"),
    "le": (operator.le, "at most {:g}"),
    "lt": (operator.lt, "below {:g}"),
    "min_length": (lambda items, least: len(items) >= least, "at least {:g} long"),
    "max_length": (lambda items, most: len(items) <= most, "at most {:g} long"),
}
_SAME_SIDE = {"ge": "gt", "gt": "ge", "le": "lt", "lt": "le"}
_EACH = ", each "
_TYPE_WORDS = {
    int: "a whole number",
    float: "a finite number",
    str: "text",
    bool: "True or False",
    NoneType: "None",
}


def build(kind: type[_T], given: Mapping[str, Any]) -> _T:
    """The dataclass `kind` from `given`. Raises InputError for a name or a value that is wrong."""
    declared = declared_fields(kind)
    for name, value in given.items():
        if name not in declared:
            message = f"There is no argument {name!r}. Known: {', '.join(declared)}."
            raise InputError("unknown_field", message, field=name)
        if not _suits(value, annotation := declared[name].annotation):
            shown = repr(value) if len(repr(value)) <= 60 else "this"
            message = f"{name} cannot be {shown}. It takes {accepted_values(annotation)}."
            raise InputError("invalid_field", message, field=name)
    return kind(**given)


def bounds_of(annotation: Any, *, in_service: bool) -> dict[str, float]:
    """The bounds on an `Annotated` type, by their names in `annotated_types`, such as "ge"."""
    kinds = (Ge, Gt, Le, Lt, MinLen, MaxLen, *([ServiceLimit] if in_service else []))
    bounds: dict[str, float] = {}
    for entry in getattr(annotation, "__metadata__", ()):
        for marker in entry if isinstance(entry, GroupedMetadata) else [entry]:
            for name in _BOUNDS if isinstance(marker, kinds) else ():
                if (bound := getattr(marker, name, None)) is not None:
                    # A later bound narrows an earlier one on its side.
                    bounds.pop(_SAME_SIDE.get(name, name), None)
                    bounds[name] = bound
    return bounds


def keys_of(annotation: Any) -> type | None:
    """The dataclass that declares the keys of a mapping, if it is marked with one."""
    markers = getattr(annotation, "__metadata__", ())
    return next((marker.kind for marker in markers if isinstance(marker, Keys)), None)


def accepted_values(annotation: Any) -> str:
    """In words, such as "a whole number (at least 0) or None"."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if kind := keys_of(annotation):
        return f"a mapping with the keys {', '.join(declared_fields(kind))}"
    if origin is Annotated:
        bounds = bounds_of(annotation, in_service=False).items()
        limits = " and ".join(_BOUNDS[name][1].format(bound) for name, bound in bounds)
        # The bounds of a list are on its length, so they go before the words for its entries.
        whole, each, entries = accepted_values(parts[0]).partition(_EACH)
        return f"{whole} ({limits}){each}{entries}" if limits else f"{whole}{each}{entries}"
    if origin in (Union, UnionType):
        # Lists come last, or the alternatives after them would seem to be for their entries.
        return " or ".join(sorted(map(accepted_values, parts), key=lambda words: _EACH in words))
    if origin is Literal:
        choices = ", ".join(map(repr, parts))
        return f"one of {choices}" if len(parts) > 1 else choices
    if origin is Sequence:
        return f"a list{_EACH}{accepted_values(parts[0])}"
    if origin is tuple:
        return f"a list of {len(parts)}{_EACH}{accepted_values(parts[0])}"
    if origin is Mapping:
        return "a mapping"
    return _TYPE_WORDS.get(annotation, "an array")


def _suits(value: Any, annotation: Any) -> bool:
    """Whether the value has the declared type and lies within its bounds.

    The keys of a mapping are left to the code that uses it, which can describe a fault better.
    """
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        bounds = bounds_of(annotation, in_service=False).items()
        return _suits(value, parts[0]) and all(_BOUNDS[name][0](value, at) for name, at in bounds)
    if origin in (Union, UnionType):
        return any(_suits(value, part) for part in parts)
    if origin is Literal:
        return isinstance(value, str | int) and value in parts
    if origin in (Sequence, tuple):
        if not isinstance(value, list | tuple) or (origin is tuple and len(value) != len(parts)):
            return False
        return all(_suits(item, parts[0]) for item in value)
    if annotation is float:
        return isinstance(value, Real) and isfinite(value)
    return isinstance(value, Integral if annotation is int else origin or annotation)

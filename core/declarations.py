"""How options, designs and result fields are declared, and how to read such a declaration.

Each is a field of a frozen dataclass. Its annotation gives the type and the bounds, and the
docstring beneath it gives the meaning:

    lags: Annotated[Count, ServiceLimit(le=500)] | None = None
    "Lagged differences. Left out, they are chosen from the data."

Bounds from `annotated_types` refuse values that mean nothing, in Python and over HTTP alike. The
HTTP schemas, the Python signatures and the manual's tables are all derived from these fields.
"""

import ast
import inspect
import sys
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, get_type_hints

from annotated_types import Ge, Gt, Lt

Count = Annotated[int, Ge(0)]
Positive = Annotated[int, Ge(1)]
Probability = Annotated[float, Gt(0), Lt(1)]


@dataclass(frozen=True, kw_only=True)
class ServiceLimit:
    """Narrower bounds for HTTP alone, since a shared service must limit what a request can cost."""

    ge: float | None = None
    gt: float | None = None
    le: float | None = None
    lt: float | None = None
    min_length: int | None = None
    max_length: int | None = None


@dataclass(frozen=True)
class Keys:
    """Marks a mapping whose keys, types and defaults are the fields of the dataclass `kind`."""

    kind: type


@dataclass(frozen=True)
class Dimensions:
    """Marks an array of a result, which JSON holds as lists nested `count` deep."""

    count: int
    item: type = float


class PythonOnly:
    """Marks a field of a result that JSON leaves out, such as all the residuals."""


class NamesColumns:
    """Marks an option whose value is the name of a column, or a list of such names."""


@dataclass(frozen=True)
class Declared:
    """One field of a declaration."""

    name: str
    annotation: Any
    default: Any
    """`dataclasses.MISSING` for a field that is required."""
    meaning: str

    @property
    def is_required(self) -> bool:
        return self.default is MISSING

    def is_marked(self, marker: type) -> bool:
        return marker in getattr(self.annotation, "__metadata__", ())


def declared_fields(kind: type) -> Mapping[str, Declared]:
    """The fields of the dataclass `kind` by name, the inherited ones first."""
    return _read_fields(kind)


@cache
def _read_fields(kind: type) -> Mapping[str, Declared]:
    annotations, meanings = get_type_hints(kind, include_extras=True), dict[str, str]()
    for ancestor in reversed(kind.__mro__):
        if ancestor.__module__.startswith("core.") or ancestor is kind:
            meanings |= _docstrings(ancestor.__module__).get(ancestor.__name__, {})
    return {
        field.name: Declared(
            field.name,
            annotations[field.name],
            field.default if field.default_factory is MISSING else field.default_factory(),
            meanings.get(field.name, ""),
        )
        for field in fields(kind)
    }


@cache
def _docstrings(module: str) -> dict[str, dict[str, str]]:
    """By class and attribute. Python keeps no such docstring, so they are read from the source."""
    try:
        tree = ast.parse(inspect.getsource(sys.modules[module]))
    except (OSError, TypeError):
        return {}
    return {
        node.name: {
            ast.unparse(attribute.target): " ".join(str(after.value.value).split())
            for attribute, after in pairwise(node.body)
            if isinstance(attribute, ast.AnnAssign)
            and isinstance(after, ast.Expr)
            and isinstance(after.value, ast.Constant)
        }
        for node in tree.body
        if isinstance(node, ast.ClassDef)
    }

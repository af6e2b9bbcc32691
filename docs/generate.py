"""Rewrite the manual's tables from the declarations in `core`: `python -m docs.generate`.

A page marks a table with a line such as `<!-- options: core.johansen.options.Options -->` before
it, and `<!-- end -->` after it. The kinds are `options`, `design`, `fields` and `codes`.
"""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from pkgutil import resolve_name
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from core.arguments import bounds_of, keys_of
from core.codes import Groups
from core.declarations import Declared, PythonOnly, declared_fields

MANUAL = Path(__file__).parent
_MARKED = re.compile(
    r"^(<!-- (options|design|fields|codes): (\S+) -->\n).*?(<!-- end -->)", re.M | re.S
)
_SIGNS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
_TYPES = {int: "integer", float: "number", str: "text", bool: "`true` or `false`"}


def regenerated(page: str) -> str:
    return _MARKED.sub(
        lambda marked: f"{marked[1]}{_content(marked[2], marked[3])}{marked[4]}", page
    )


def _content(kind: str, name: str) -> str:
    declared = resolve_name(name)
    if kind == "codes":
        return "\n".join(_code_tables(declared))
    fields = declared_fields(declared).values()
    if kind == "fields":
        shown = (field for field in fields if not field.is_marked(PythonOnly))
        return _table(["Field", "Meaning"], ([f"`{one.name}`", one.meaning] for one in shown))
    # A model's own options matter most, so they come before those that it inherits.
    ordered = sorted(fields, key=lambda field: _depth(declared, field))
    rows = (
        [f"`{one.name}`", _values(one.annotation), _default(one), one.meaning] for one in ordered
    )
    return _table(["Option" if kind == "options" else "Field", "Takes", "Default", "Meaning"], rows)


def _depth(kind: type, field: Declared) -> int:
    """How many of the class's ancestors have the field too."""
    return sum(field.name in getattr(one, "__dataclass_fields__", ()) for one in kind.__mro__)


def _code_tables(groups: Groups) -> Iterator[str]:
    for title, entries in groups.items():
        graded = entries[0].severity is not None
        rows = (
            [
                ", ".join(f"`{code}`" for code in one.codes),
                *filter(None, [one.severity]),
                one.meaning,
            ]
            for one in entries
        )
        yield f"### {title}\n"
        yield _table(["Code", "Severity", "Meaning"] if graded else ["Code", "Cause"], rows)


def _values(annotation: Any) -> str:
    """What the service takes, in a few words."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if keys_of(annotation):
        return "object"
    if origin is Annotated:
        bounds = bounds_of(annotation, in_service=True)
        if {"ge", "le"} <= bounds.keys():
            return f"{_values(parts[0])}, {bounds['ge']:g} to {bounds['le']:g}"
        limits = [f"{sign} {bounds[name]:g}" for name, sign in _SIGNS.items() if name in bounds]
        return ", ".join([_values(parts[0]), *limits])
    if origin in (Union, UnionType):
        return "; ".join(dict.fromkeys(_values(part) for part in parts if part is not NoneType))
    if origin is Literal:
        return ", ".join(f"`{choice}`" for choice in parts)
    if origin is Sequence and get_origin(parts[0]) is Literal:
        return f"list of {_values(parts[0])}"
    return f"list of {len(parts)}" if origin is tuple else _TYPES.get(annotation, "list")


def _default(field: Declared) -> str:
    if field.default is None:
        return "left out"
    return f"`{field.default if isinstance(field.default, str) else json.dumps(field.default)}`"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in (header, *rows)]
    first, *others = (f"| {line} |\n" for line in lines)
    return "".join([first, "|---" * len(header), "|\n", *others])


if __name__ == "__main__":
    for path in MANUAL.rglob("*.md"):
        path.write_text(regenerated(path.read_text("utf-8")), "utf-8")

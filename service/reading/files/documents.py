"""JSON files: records, columns, rows, JSON Lines and the shapes that pandas writes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import orjson
from pydantic_core import from_json

from service.reading.arrays import array_frame
from service.reading.context import Reading
from service.reading.files.rows import Batch
from service.reading.files.text import Text
from service.reading.frame import Frame
from service.reading.prepare import Prepare
from service.reading.tables.layouts import table_frame
from service.reading.tables.locating import locate_table
from service.reading.tables.table import SEPARATOR, Column, Table
from worker.validation import parse

_BLOCK_ROWS = 50_000
# A code fence or comments may stand before the JSON.
_PREAMBLE = re.compile(rb"\s*(?:(?:```|//|#)[^\r\n]*+\s*)*+")
_OPENING = re.compile(rb'\{\s*["}]|\[\s*(?:[\[{"\]]|(?:-?\d[\d.eE+-]*|null|NaN)\s*[,\]])')
_NAME_FIELDS = ("names", "row_names", "column_names")


def is_json(text: Text) -> bool:
    opening = text.opening().encode()
    return _OPENING.match(opening, _start(opening)) is not None


def _start(content: bytes) -> int:
    preamble = _PREAMBLE.match(content)
    return preamble.end() if preamble else 0


def json_frame(text: Text, reading: Reading, *, matrix: bool) -> Frame:
    document = _parse(text, reading)
    if format := _unread_format(document):
        message = f"The file is {format}, which is not read. Ask its source for CSV."
        raise reading.error("unreadable_file", message)
    if isinstance(document, dict) and "series" in document:
        _take_settings(document, reading)
    if isinstance(document, dict) and _is_rows(document.get("series")):
        names = {field: _names(document.get(field)) for field in _NAME_FIELDS}
        rows = document["series"]
        prepare = reading.prepare
        laid_out = prepare.time_column or prepare.filters or prepare.keys or prepare.layout
        if isinstance(rows[0], list) and (
            any(isinstance(cell, str) for cell in rows[0]) or (laid_out and _is_flat(rows[0]))
        ):
            table = _from_rows(rows, names["names"] or [""] * len(rows[0]), None, reading)
            return table_frame(table, reading, matrix=matrix)
        return array_frame(rows, reading, matrix=matrix, **names)
    if _is_rows(document) and _is_rows(document[0]) and isinstance(document[0][0], list):
        return array_frame(document, reading, matrix=matrix)
    found = _table(document, reading, depth=0)
    if found is None:
        empty = not document
        message = "The JSON holds no table: no array of rows or records, and no object of columns."
        raise reading.error("empty_input" if empty else "wrong_shape", message)
    return table_frame(found, reading, matrix=matrix)


def _take_settings(body: dict[str, Any], reading: Reading) -> None:
    """A request body's own `prepare` holds wherever the upload's says nothing."""
    if (own := body.pop("prepare", None)) is not None:
        given = reading.prepare.model_dump(exclude_unset=True)
        reading.prepare = parse(Prepare, own | given if isinstance(own, dict) else own, "prepare")
    if body.pop("options", None):
        reading.warn(
            "settings_ignored",
            "The 'options' inside the file were not used. Give them beside the file, or send the "
            "file as the request's JSON body.",
        )


def _parse(text: Text, reading: Reading) -> Any:
    content = text.content.removeprefix(b"\xef\xbb\xbf")
    if (text.encoding, text.errors) != ("utf-8", "strict"):
        content = b"".join(chunk.encode() for chunk in text.chunks())
    if content[: (start := _start(content))].strip():
        content = content[start:].rstrip().removesuffix(b"```")
    # Records carry labels beside their values; the exact count comes later.
    for mark, each in ((b",", 2), (b"[", 1), (b"{", 1)):
        reading.require_values((content.count(mark) - 100_000) // each)
    try:
        return from_json(content)
    except ValueError as error:
        problem = str(error)
    try:
        if "trailing characters" in problem:
            return from_json(
                b"[" + re.sub(rb"(?<=[}\]])[ \t]*[\r\n]\s*(?=[{\[])", b",", content) + b"]"
            )
    except ValueError:
        pass
    raise reading.error("invalid_json", f"The file starts like JSON but is not: {problem}.")


def _is_rows(value: object) -> bool:
    return isinstance(value, list) and bool(value) and not isinstance(value[0], dict)


def _names(value: object) -> list[str] | None:
    return [_text(name) for name in value] if isinstance(value, list) else None


def _table(node: Any, reading: Reading, depth: int) -> Table | None:
    """The table that `node` is, or the largest one inside it."""
    if not isinstance(node, list | dict) or not node or depth > 5:
        return None
    if isinstance(node, list):
        if all(isinstance(item, dict) for item in node):
            inner = _table(node[0], reading, depth + 1) if len(node) == 1 else None
            return inner or _from_records(node, None, reading)
        if any(isinstance(item, dict) for item in node):
            return _largest(node, reading, depth)
        rows = node if isinstance(node[0], list) else None
        if rows and rows[0] and not any(isinstance(cell, str) for cell in rows[0]):
            return replace(_from_rows(rows, [""] * len(rows[0]), None, reading), has_header=False)
        if not rows and _is_flat(node) and not isinstance(node[0], str):
            return replace(_from_columns([""], [node], reading), has_header=False)
        return locate_table(_batches(node, reading), reading, typed=True)
    rows = next((node[key] for key in ("data", "values", "rows") if _is_rows(node.get(key))), None)
    names = next((node[key] for key in ("columns", "column_names", "names") if key in node), None)
    if rows and isinstance(rows[0], list) and isinstance(names, list):
        return _from_rows(rows, names, node.get("index"), reading)
    values = list(node.values())
    if all(isinstance(value, dict) and value and _is_flat(value.values()) for value in values):
        return _from_nested(node, reading)
    columns = {k: v for k, v in node.items() if isinstance(v, list) and v and _is_flat(v[:10])}
    if columns and max(map(len, columns.values())) > 1 and not _holds_rows(values):
        return _from_columns(list(columns), list(columns.values()), reading)
    if len(node) > 2 and _is_flat(values) and all(re.match(r"\d", key) for key in node):
        return _from_columns(["", "y1"], [list(node), values], reading)
    return _largest(values, reading, depth)


def _is_flat(values: Any) -> bool:
    return not any(isinstance(value, list | dict) for value in values)


def _holds_rows(values: list[Any]) -> bool:
    return any(isinstance(v, list) and len(v) > 2 and not _is_flat(v[:1]) for v in values)


def _largest(values: list[Any], reading: Reading, depth: int) -> Table | None:
    containers = [value for value in values if isinstance(value, list | dict)]
    containers.sort(
        key=lambda value: (
            _is_flat(value.values() if isinstance(value, dict) else value),
            -len(value),
        )
    )
    for container in containers[:3]:
        if table := _table(container, reading, depth + 1):
            if sum(len(other) > 5 and not _is_flat(other) for other in containers) > 1:
                reading.warn(
                    "several_tables", "The JSON holds several tables; the longest was read."
                )
            return table
    return None


def _from_nested(node: dict[str, dict[str, Any]], reading: Reading) -> Table | None:
    """Series by time, or times by series: the keys with digits in front are the times."""
    inner = list(dict.fromkeys(key for value in node.values() for key in value))
    reading.require_values(len(inner) * len(node) // 2)

    def timelike(keys: Sequence[str]) -> tuple[bool, int]:
        return all(re.match(r"-?\d", key) for key in keys), len(keys)

    if timelike(list(node)) > timelike(inner):
        return _from_records(list(node.values()), list(node), reading)
    columns = [[value.get(key) for key in inner] for value in node.values()]
    return _from_columns(["", *node], [inner, *columns], reading)


def _from_records(
    records: list[dict[str, Any]], index: list[str] | None, reading: Reading
) -> Table | None:
    names = list(dict.fromkeys(key for record in records for key in record))
    reading.require_columns(len(names))
    # Fields that most records lack would take room all the same.
    reading.require_values(len(names) * len(records) - sum(map(len, records)))
    columns: dict[str, list[Any]] = {"": index} if index else {}
    for name in names:
        cells = [record.get(name) for record in records]
        if isinstance(cells[0], dict):
            # A label with its code, as in {"id": "DK", "value": "Denmark"}.
            for key in list(cells[0])[:10]:
                columns[f"{name}.{key}"] = [c.get(key) if isinstance(c, dict) else c for c in cells]
        else:
            columns[name] = cells
    return _from_columns(list(columns), list(columns.values()), reading) if columns else None


def _from_rows(rows: list[Any], names: list[Any], index: object, reading: Reading) -> Table:
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(names):
            message = f"Row {number} does not have a value for each of the {len(names)} columns."
            raise reading.error("ragged_rows", message, row=number)
    if not names:
        raise reading.error("empty_input", "The JSON names no columns.")
    titles = ["_".join(map(_text, n)) if isinstance(n, list) else _text(n) for n in names]
    columns = [[row[at] for row in rows] for at in range(len(names))]
    if isinstance(index, list):
        return _from_columns(["", *titles], [index, *columns], reading)
    return _from_columns(titles, columns, reading)


def _from_columns(names: list[str], columns: list[list[Any]], reading: Reading) -> Table:
    reading.require_columns(len(columns))
    count, built = len(columns[0]), []
    for position, (name, cells) in enumerate(zip(names, columns, strict=True), 1):
        if len(cells) != count:
            message = (
                f"Column {name[:60]!r} has {len(cells)} values, but {names[0][:60]!r} has {count}."
            )
            raise reading.error("ragged_rows", message, column=name)
        blocks = [
            _block(cells[at : at + _BLOCK_ROWS], reading) for at in range(0, count, _BLOCK_ROWS)
        ]
        built.append(Column(_text(name).strip(), position, blocks))
    return Table(built, np.arange(1, count + 1, dtype=np.int32), typed=True)


def _batches(rows: list[Any], reading: Reading) -> Iterator[Batch]:
    for start in range(0, len(rows), 1000):
        lists = [row if isinstance(row, list) else [row] for row in rows[start : start + 1000]]
        # A row of nulls is a missing observation, not an empty line.
        texts = [_block(row, reading, null="null").split(SEPARATOR) for row in lists]
        yield Batch(start + 1, texts)


def _block(cells: list[Any], reading: Reading, null: str = "") -> str:
    decimal = reading.prepare.decimal or "."
    if set(map(type, cells)) == {float}:
        listed = orjson.dumps(cells).decode()[1:-1]
        # It would write an infinite value as null.
        if "null" not in listed:
            return listed.replace(",", SEPARATOR).replace(".", decimal)
    return SEPARATOR.join(
        repr(cell).replace(".", decimal)
        if isinstance(cell, float)
        else null
        if cell is None
        else _text(cell)
        for cell in cells
    )


def _text(value: object) -> str:
    if isinstance(value, list | dict):
        return "an array" if isinstance(value, list) else "an object"
    if isinstance(value, int) and abs(value) > 10**308:
        return "inf"
    return str(value).replace(SEPARATOR, " ")


def _unread_format(document: object) -> str | None:
    """The statistical agencies' cubes, whose descriptions would pass for tables."""
    if not isinstance(document, dict):
        return None
    for part in (document, document.get("data"), document.get("dataset")):
        if isinstance(part, dict) and "dataSets" in part:
            return "SDMX-JSON"
        if isinstance(part, dict) and isinstance(part.get("dimension"), dict) and "value" in part:
            return "JSON-stat"
    return None

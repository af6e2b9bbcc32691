"""From a request's bytes to a checked plan. Shared by the API and the command line."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic_core import from_json

from core.errors import InputError, LimitError
from service.reading import Prepare, read_file, read_series
from worker.dataset import Dataset
from worker.schema import DataSummary, Record, ResultWarning, Spec
from worker.settings import Limits
from worker.validation import parse

# Commas and brackets that a body may hold beyond those of its values.
_JSON_SLACK = 100_000
_PREVIEW_ROWS = 5
_IDENTIFYING = {
    *("n_obs", "n_series", "names", "row_names", "column_names"),
    *("start", "end", "frequency", "dropped", "prepare"),
}


class _EstimateBody(Spec):
    series: Any
    names: list[str] | None = None
    row_names: list[str] | None = None
    column_names: list[str] | None = None
    prepare: Prepare = Prepare()
    options: dict[str, Any] = {}


@dataclass(frozen=True)
class Upload:
    """The JSON texts that came with a file."""

    prepare: str = "{}"
    options: str = "{}"


class PreviewRow(Record):
    time: str | None
    values: list[float]


class Preview(Record):
    data: DataSummary
    warnings: list[ResultWarning]
    first_rows: list[PreviewRow]
    last_rows: list[PreviewRow]


def parse_json(content: bytes, limits: Limits, field: str | None = None) -> dict[str, Any]:
    """A JSON object, counted before it is built so that memory stays bounded."""
    what = f"The field {field!r}" if field else "The body"
    most = limits.max_values + _JSON_SLACK
    if len(content) > most and any(content.count(mark) > most for mark in (b",", b"[", b"{")):
        raise LimitError(
            "too_many_values",
            f"{what} holds more than {limits.max_values:,} values (RANKSPAN_MAX_VALUES).",
            field=field,
        )
    try:
        parsed = from_json(content.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        if "recursion limit" in str(error):
            raise _too_deep(limits, field) from None
        raise InputError("invalid_json", f"{what} is not JSON: {error}.", field=field) from None
    if not isinstance(parsed, dict):
        raise InputError("invalid_json", f"{what} must be a JSON object.", field=field)
    # The reader holds `series` to its own, smaller depth, without a walk over every number.
    level = [value for name, value in parsed.items() if name != "series"]
    for _ in range(limits.max_nesting - 1):
        containers = [value for value in level if isinstance(value, dict | list)]
        level = [item for c in containers for item in (c.values() if isinstance(c, dict) else c)]
    if any(isinstance(value, dict | list) for value in level):
        raise _too_deep(limits, field)
    return parsed


def _too_deep(limits: Limits, field: str | None) -> InputError:
    message = f"The JSON nests more than {limits.max_nesting} levels deep (RANKSPAN_MAX_NESTING)."
    return InputError("too_deep", message, field=field)


@dataclass(frozen=True)
class Request:
    """A file with its settings or a JSON body, before the data are read."""

    file: bytes | None
    body: _EstimateBody
    # The unchecked fields that only some routes take.
    extras: dict[str, Any]

    @classmethod
    def of(
        cls,
        content: bytes,
        texts: Mapping[str, str] | None,
        limits: Limits,
        extras: Sequence[str] = (),
    ) -> "Request":
        """`texts` holds the JSON that came with a file; with None, `content` is a JSON body."""
        if texts is None:
            given = parse_json(content, limits)
        else:
            given = {name: parse_json(text.encode(), limits, name) for name, text in texts.items()}
            given["series"] = None
        taken = {name: given.pop(name, None) for name in extras}
        return cls(None if texts is None else content, parse(_EstimateBody, given), taken)

    @property
    def regressors(self) -> list[str]:
        """The columns that the options, which are checked later, name as no series."""
        given = (self.body.options.get(option) for option in ("exogenous", "inputs"))
        return [
            n for names in given if isinstance(names, list) for n in names if isinstance(n, str)
        ]

    @property
    def runs(self) -> str | None:
        """The column that the options name as the labels of separate experiments."""
        column = self.body.options.get("runs")
        return column if isinstance(column, str) else None

    def read(self, *, matrix: bool, limits: Limits) -> Dataset:
        body, runs = self.body, None if matrix else self.runs
        if self.file is not None:
            return read_file(
                self.file,
                body.prepare,
                matrix=matrix,
                max_values=limits.max_values,
                max_bytes=limits.max_body_bytes,
                regressors=self.regressors,
                runs=runs,
            )
        return read_series(
            body.series,
            body.prepare,
            matrix=matrix,
            max_values=limits.max_values,
            names=body.names,
            row_names=body.row_names,
            column_names=body.column_names,
            regressors=self.regressors,
            runs=runs,
        )


def read_request(
    content: bytes, upload: Upload | None, *, matrix: bool, limits: Limits
) -> tuple[Dataset, dict[str, Any]]:
    """The data and the unchecked options of a JSON body, or of a file with its `upload`."""
    request = Request.of(content, vars(upload) if upload else None, limits)
    return request.read(matrix=matrix, limits=limits), request.body.options


def fingerprint(request: object, data: bytes = b"") -> str:
    """The same for the same request, whatever its spacing, key order or multipart boundary."""
    digest = hashlib.sha256(json.dumps(request, sort_keys=True).encode())
    digest.update(data)
    return digest.hexdigest()


def identity(data: Dataset) -> bytes:
    """What a fingerprint takes of the data. Stored keys hold it, so its form must never change."""
    fields = _IDENTIFYING | {name for name in ("beside", "runs") if getattr(data.summary, name)}
    header = json.dumps(
        {
            "shape": data.values.shape,
            "summary": data.summary.model_dump(mode="json", include=fields),
            "times": data.times,
            "notices": [[notice.code, notice.message] for notice in data.notices],
        }
        | ({"future": data.future} if data.future else {})
    ).encode()
    arrays = (array for array in (data.values, data.beside) if array is not None)
    numbers = (np.ascontiguousarray(array, "<f8").data for array in arrays)
    return b"".join([header, b" " * (-(len(header) + 1) % 8), b"\n", *numbers])


def preview(data: Dataset) -> Preview:
    count = len(data.values)

    def rows(start: int, stop: int) -> list[PreviewRow]:
        return [
            PreviewRow(
                time=data.times[row] if data.times else None,
                values=data.values[row].ravel().tolist(),
            )
            for row in range(start, stop)
        ]

    head = min(_PREVIEW_ROWS, count)
    return Preview(
        data=data.summary,
        warnings=[ResultWarning.model_validate(notice) for notice in data.notices],
        first_rows=rows(0, head),
        last_rows=rows(max(count - _PREVIEW_ROWS, head), count),
    )

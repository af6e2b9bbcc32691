"""The Universal File Format of modal tests: each time record (data set 58) is a channel."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyuff

from service.reading.binary.variables import Variable, loaded
from service.reading.context import Reading, counted

_FUNCTION = 58
_GENERAL, _TIME_RESPONSE = 0, 1
# The kinds of abscissa under which a general function is a time record.
_UNKNOWN_AXIS, _TIME_AXIS = 0, 17
_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")


def variables(content: bytes, reading: Reading) -> Iterator[Variable]:
    # The library reads only from a path.
    with tempfile.NamedTemporaryFile(suffix=".uff") as file:
        file.write(content)
        file.flush()
        source = pyuff.UFF(file.name)
        places = np.flatnonzero(source.get_set_types() == _FUNCTION).tolist()
        functions = [source.read_sets(place) for place in places]
    records = list(filter(_is_time_record, functions))
    if not records:
        message = (
            "The file is in the Universal File Format, but holds no time record (data set 58). "
            "Spectra and frequency responses cannot be used: export the records themselves."
        )
        raise reading.error("unreadable_file", message)
    if others := len(functions) - len(records):
        reading.drop(counted(others, "function"), "not an evenly sampled record in time")
    seen = Counter[str]()
    for record in records:
        point = _point(record)
        seen[point] += 1
        name = point if seen[point] == 1 else f"{point} ({seen[point]})"
        if len(record["data"]) < record["num_pts"]:
            raise EOFError
        yield replace(loaded(name, record["data"]), start=record["abscissa_min"])
        yield replace(loaded(f"{name}/increment", record["abscissa_inc"]), unit="s")


def _is_time_record(function: dict[str, Any]) -> bool:
    in_time = function["func_type"] == _TIME_RESPONSE or (
        function["func_type"] == _GENERAL
        and function["abscissa_spec_data_type"] in (_UNKNOWN_AXIS, _TIME_AXIS)
    )
    return bool(in_time and function["abscissa_spacing"] and np.isrealobj(function["data"]))


def _point(record: dict[str, Any]) -> str:
    """The node and direction of the response, such as "12+Z"; without a node, the first title."""
    node, direction = record["rsp_node"], record["rsp_dir"]
    if not node:
        return str(record["id1"]).strip().replace("/", "∕") or "record"
    axis = _DIRECTIONS[abs(direction)] if abs(direction) < len(_DIRECTIONS) else ""
    return f"{node}{axis and ('-' if direction < 0 else '+')}{axis}"

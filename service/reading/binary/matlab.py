"""MATLAB files up to version 7. Version 7.3 is HDF5."""

import io
import zlib
from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np
from scipy.io import matlab

from service.reading.binary.variables import Variable, loaded
from service.reading.context import Reading

# The file's header and a variable's tag stand before its compressed bytes.
_BEFORE_DATA = 128 + 8
# Each piece unpacks to 32 MiB at most.
_PIECE = 1 << 15


def variables(content: bytes, reading: Reading) -> Iterator[Variable]:
    # SciPy's type stubs allow only paths.
    file: Any = io.BytesIO(content)
    _measure(file, reading)
    for name, value in matlab.loadmat(file).items():
        if not name.startswith("__"):
            yield from _inside(name, value)


def _measure(file: Any, reading: Reading) -> None:
    """SciPy makes room for whatever is declared, and unpacks without a limit."""
    for _, shape, kind in matlab.whosmat(file):
        reading.require_values(0 if kind == "sparse" else prod(map(int, shape)) // 2)
    if matlab.matfile_version(file)[0] == 0:
        return
    total = 0
    for _, stream in matlab.varmats_from_mat(file):
        packed, unpacker = stream.getvalue()[_BEFORE_DATA:], zlib.decompressobj()
        if packed.startswith(b"x"):
            for at in range(0, len(packed), _PIECE):
                total += len(unpacker.decompress(packed[at : at + _PIECE]))
                reading.require_bytes(total)


def _inside(name: str, value: Any) -> Iterator[Variable]:
    if type(value) is not np.ndarray:
        # A sparse matrix, a function, or an object such as a table.
        yield Variable("object" if name == "None" else name, (), "other", list)
    elif value.dtype.names:
        for at, record in enumerate(value.ravel("F"), 1):
            place = name if value.size == 1 else f"{name}/{at}"
            for field in value.dtype.names:
                yield from _inside(f"{place}/{field}", record[field])
    elif value.dtype != object:
        yield loaded(name, value)
    elif all(cell.dtype.kind == "U" and cell.size == 1 for cell in value.flat):
        yield loaded(name, [cell.item() for cell in value.flat])
    else:
        for at, cell in enumerate(value.ravel("F"), 1):
            yield from _inside(f"{name}/{at}", cell)

"""HDF5, and MATLAB 7.3, which is HDF5 with the axes reversed.

Only hard links are walked, and data that lie in other files are refused.
"""

import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

import h5py
import numpy as np

from service.reading.binary.tabulating import texts
from service.reading.binary.variables import Variable, declared, loaded
from service.reading.context import Reading, shown

_MATLAB_NUMBERS = (b"double", b"single", b"logical", b"int", b"uint")
_MOST_NAMES = 1000


def variables(content: bytes, reading: Reading) -> Iterator[Variable]:
    file = h5py.File(io.BytesIO(content), "r")
    if "_NCProperties" in file.attrs:
        # Its fill values, scales and units of time would be misread.
        raise reading.error("unreadable_file", "The file is netCDF. Save the data as CSV.")
    nodes = [("", file)]
    file.visititems(lambda name, node: nodes.append((name, node)))
    for name, node in nodes:
        if name.startswith(("#refs#", "#subsystem#")) or "MATLAB_sparse" in node.parent.attrs:
            continue
        if isinstance(node, h5py.Dataset) and node.shape is not None:
            yield _dataset(name, node, reading)
        if "MATLAB_class" not in node.attrs:
            yield from _attributes(name, node)


def _dataset(name: str, node: h5py.Dataset, reading: Reading) -> Variable:
    load = partial(_load, node, reading)
    if (matlab_class := node.attrs.get("MATLAB_class")) is None:
        if h5py.check_string_dtype(node.dtype):
            return Variable(name, node.shape, "text", load)
        values = declared(name, node.shape, node.dtype, lambda: _unpacked(load(), node))
        return replace(values, unit=_unit(node.attrs))
    matlab_class = np.bytes_(matlab_class)
    is_real = matlab_class.startswith(_MATLAB_NUMBERS) and not node.dtype.names
    if is_real and "MATLAB_empty" not in node.attrs:
        return declared(name, node.shape[::-1], node.dtype, lambda: load().T)
    if matlab_class == b"cell" and h5py.check_ref_dtype(node.dtype) and node.size <= _MOST_NAMES:
        cells = [node.file[reference] for reference in load().flat]
        if all(np.bytes_(cell.attrs.get("MATLAB_class", "")) == b"char" for cell in cells):
            words = (_load(cell, reading).astype("<u2").tobytes() for cell in cells)
            return loaded(name, [word.decode("utf-16-le", "replace") for word in words])
    return Variable(name, node.shape[::-1], "other", list)


def _unit(attributes: h5py.AttributeManager) -> str:
    stated = (attributes[name] for name in attributes if name.lower() in ("unit", "units"))
    return " ".join(texts(np.ravel(next(stated, ""))))


def _unpacked(values: Any, node: h5py.Dataset) -> Any:
    """By the CF conventions, which many HDF5 files follow."""
    if values.dtype.kind not in "iuf":
        return values
    stored = values.dtype
    # HDF5's own fill value stands where nothing was written. It is 0 unless the writer set it.
    if node.fillvalue:
        values = np.where(values == node.fillvalue, np.nan, values)
    attributes = node.attrs
    for name in {"_FillValue", "missing_value"} & set(attributes):
        # A mark such as 1e20 is rounded when it is stored among 32-bit values.
        marks = (
            np.asarray(attributes[name]).astype(stored) if stored.kind == "f" else attributes[name]
        )
        values = np.where(np.isin(values, marks), np.nan, values)
    for name, apply in (("scale_factor", np.multiply), ("add_offset", np.add)):
        if name in attributes:
            values = apply(values, attributes[name], dtype=float)
    return values


def _load(node: h5py.Dataset, reading: Reading) -> Any:
    if node.is_virtual or node.external:
        message = f"The HDF5 dataset {shown(node.name)} lies in other files, which are not read."
        raise reading.error("unreadable_file", message)
    reading.require_bytes(max(node.size, prod(node.chunks or ())) * node.dtype.itemsize)
    return np.asarray(node[()])


def _attributes(owner: str, node: h5py.HLObject) -> Iterator[Variable]:
    """Those that could be a sample rate or a list of names."""
    for name in node.attrs:
        with suppress(OSError, TypeError):  # A type that h5py cannot read.
            values = np.asarray(node.attrs[name])
            place = f"{owner}/{name}".lstrip("/")
            if values.size == 1 and values.dtype.kind in "iuf":
                yield loaded(place, values)
            elif values.size > 1 and values.dtype.kind in "OSU":
                yield Variable(place, values.shape, "text", values.copy)

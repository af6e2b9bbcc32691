"""NumPy's .npy and .npz. Arrays of objects are pickles, and are never loaded."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from math import prod
from typing import IO

from numpy.lib import format as npy

from service.reading.binary.variables import Variable, declared
from service.reading.context import Reading
from service.reading.files.archives import is_zip, open_zip


def variables(content: bytes, reading: Reading) -> Iterator[Variable]:
    if not is_zip(content):
        yield _array("", lambda: io.BytesIO(content), reading)
        return
    archive = open_zip(content, reading)
    for name in archive.namelist():
        if name.endswith(".npy") and not name.startswith("__MACOSX"):
            yield _array(name.removesuffix(".npy"), partial(archive.open, name), reading)


def _array(name: str, opened: Callable[[], IO[bytes]], reading: Reading) -> Variable:
    stream = opened()
    is_first_version = npy.read_magic(stream) == (1, 0)
    header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = header(stream)

    def load() -> object:
        reading.require_bytes(prod(shape) * dtype.itemsize)
        return npy.read_array(opened(), allow_pickle=False)

    return (
        Variable(name, shape, "other", load)
        if dtype.hasobject
        else declared(name, shape, dtype, load)
    )

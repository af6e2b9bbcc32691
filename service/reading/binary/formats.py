"""Tell a binary format by its first bytes, and read it through its adapter."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module

from core.errors import InputError, LimitError
from service.reading.binary.choosing import Contents
from service.reading.binary.tabulating import tabulate
from service.reading.context import Reading
from service.reading.frame import Frame
from service.reading.tables.layouts import table_frame

# HDF5's mark may follow a block of the writer's own, of 512 bytes or a power of two beyond.
HEAD_BYTES = 4096 + 8
_HDF5 = rb"(?:|.{512}|.{1024}|.{2048}|.{4096})\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class Format:
    title: str
    mark: bytes
    # A module beside this one with `variables(content, reading)`. Most are slow to import.
    adapter: str


_FORMATS = (
    Format("a NumPy .npy file", rb"\x93NUMPY", "numpy_files"),
    Format("a NumPy .npz file", rb"PK\x03\x04.{26}[^\0]{1,255}?\.npy", "numpy_files"),
    Format("a MATLAB 7.3 file", rb"MATLAB 7\.3 MAT-file", "hdf5"),
    Format("a MATLAB file", rb"MATLAB 5\.0 MAT-file|.{124}(?:\0\x01IM|\x01\0MI)", "matlab"),
    # Version 4 has no mark: a type, two sizes, a flag and the length of the name that follows.
    Format(
        "a MATLAB file", rb"[\0-\x34]\0{3}.{3}\0.{3}\0[\0\x01]\0{3}[\x02-\x40]\0{3}\w", "matlab"
    ),
    # The same from a big-endian computer, whose types count from 1,000.
    Format(
        "a MATLAB file",
        rb"\0\0(?:\x03[\xe8-\xff]|\x04[\0-\x1c])\0.{3}\0.{3}\0{3}[\0\x01]\0{3}[\x02-\x40]\w",
        "matlab",
    ),
    # Each data set opens with -1 and its number, in six places each, and holds words.
    Format(
        "a Universal File",
        rb"(?=.*?[A-DF-Za-df-z]) {4}-1 *\r?\n"
        rb"(?: {4}(?:15|18|55|58|82)| {3}1(?:51|64)|  (?:18|24)\d\d)(?:b.*?| *)\r?\n",
        "universal",
    ),
    Format("a WAV file", rb"(?:RIFF|RIFX|RF64).{4}WAVE", "wav"),
    Format("an HDF5 file", _HDF5, "hdf5"),
    Format("a TDMS file", rb"TDSm.\0\0\0", "tdms"),
    Format("a Parquet file", rb"PAR1[\0-\x08\x0e-\x1f]", "arrow"),
    Format("an Arrow file", rb"ARROW1\0|\xff{4}.{3}\0", "arrow"),
    Format("a Stata file", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "stata"),
    Format(
        "an R data file",
        rb"(?:RD[XA][23]\n)?(?:X\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n(?:131840|197888)\n)",
        "r",
    ),
)


def binary_format(content: bytes) -> Format | None:
    """Told from the first HEAD_BYTES."""
    return next((one for one in _FORMATS if re.match(one.mark, content, re.DOTALL)), None)


def binary_frame(content: bytes, format: Format, reading: Reading, *, matrix: bool) -> Frame:
    with _refusing_damage(format, reading):
        adapter = import_module(f"{__package__}.{format.adapter}")
        contents = Contents(list(adapter.variables(content, reading)), reading)
        chosen = contents.chosen(matrix=matrix)
        rate = contents.sample_rate(chosen)
        contents.check_starts(chosen, rate)
        table = tabulate(contents.fields(chosen, matrix=matrix), reading)
    del contents
    # An array has been turned already, and its columns are its series. The copy shares the account.
    layout, turned = reading.prepare.layout, reading.detected.get("layout")
    if chosen[0].kind != "table" and layout in (None, "transposed") and not reading.prepare.keys:
        layout = "wide" if turned or not table.has_header else None
    laid_out = replace(reading, prepare=reading.prepare.model_copy(update={"layout": layout}))
    frame = table_frame(table, laid_out, matrix=matrix)
    if turned:
        reading.detect(layout=turned)
    return replace(frame, sample_rate=rate, period=chosen[0].period)


@contextmanager
def _refusing_damage(format: Format, reading: Reading) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except ModuleNotFoundError:
        message = f"The file is {format.title}. To read it, install rankspan[files] on the server."
        raise reading.error("unreadable_file", message) from None
    except MemoryError:
        message = f"The file is {format.title} that declares more data than memory can hold."
        raise LimitError("too_many_values", message, field="file") from None
    except Exception:  # Each library has its own, and raises most built-in ones on damaged input.
        message = (
            f"The file starts like {format.title}, but is cut short, damaged or of a kind that "
            "cannot be read. Save it again, or as CSV."
        )
        raise reading.error("unreadable_file", message) from None

"""WAV files: a series for each channel, in the file's own integers or floats."""

import io
import warnings
from collections.abc import Iterator
from typing import Literal

from scipy.io import wavfile

from service.reading.binary.variables import Variable, loaded, matrix_fields, table
from service.reading.context import Reading


def variables(content: bytes, reading: Reading) -> Iterator[Variable]:
    # A recorder that wrote to a pipe could not go back to fill in the length.
    if content[4:8] != b"\xff" * 4 or content.startswith(b"RF64"):
        warnings.filterwarnings("error", "Reached EOF prematurely")
    rate, samples = wavfile.read(io.BytesIO(content))
    reading.require_values(samples.size)
    if samples.dtype.kind == "i":
        # SciPy moves 24 bits to the top of 32, which would make every value 256 times too large.
        samples = samples >> 8 * (samples.itemsize - _bytes_in_frame(content) // samples[0].size)
    names = [f"ch{at + 1}" for at in range(samples[0].size)]
    yield table("", matrix_fields(samples, names))
    yield loaded("sample_rate", rate)


def _bytes_in_frame(content: bytes) -> int:
    """For all channels together, from the format chunk."""
    order: Literal["big", "little"] = "big" if content.startswith(b"RIFX") else "little"
    at = 12
    while content[at : at + 4] not in (b"fmt ", b""):
        size = int.from_bytes(content[at + 4 : at + 8], order)
        at += 8 + size + size % 2
    return int.from_bytes(content[at + 20 : at + 22], order)

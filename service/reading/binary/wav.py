"""WAV files: a series for each channel, in the file's own integers or floats."""

import io
import warnings
from collections.abc import Iterator

from scipy.io import wavfile

from service.reading.binary.variables import Variable, loaded, matrix_fields, table
from service.reading.context import Reading


def variables(content: bytes, reading: Reading) -> Iterator[Variable]:
    # A recorder that wrote to a pipe could not go back to fill in the length.
    if content[4:8] != b"\xff" * 4 or content.startswith(b"RF64"):
        warnings.filterwarnings("error", "Reached EOF prematurely")
    rate, samples = wavfile.read(io.BytesIO(content))
    reading.require_values(samples.size)
    names = [f"ch{at + 1}" for at in range(samples[0].size)]
    yield table("", matrix_fields(samples, names))
    yield loaded("sample_rate", rate)

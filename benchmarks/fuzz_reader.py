"""Fuzz the text reader, from the tests' own files. Anything but an InputError is a fault.

pip install atheris; python -m benchmarks.fuzz_reader FOLDER -max_total_time=600

Inputs that show a fault are written into FOLDER/faults, one for each line of code that raised.
"""

import sys
import traceback
import warnings
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["service"]):
    from service.reading import Prepare, read_file

from core.errors import InputError
from tests.service.reading import test_layouts, test_limits, test_text_files

# An input's first byte chooses among these; most inputs get no setting.
SETTINGS = [Prepare(**setting) for setting in test_limits.SETTINGS]


def attempt(content: bytes, faults: Path) -> None:
    choice = content[0] if content else 255
    prepare = SETTINGS[choice] if choice < len(SETTINGS) else Prepare()
    try:
        data = read_file(
            content[1:], prepare, matrix=choice == 254, max_values=100_000, max_bytes=1 << 20
        )
        assert np.isfinite(data.values).all()
        assert data.values.size == data.summary.n_obs * data.summary.n_series > 0
        data.to_bytes()
    except InputError as error:
        error.message.encode()
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = [frame for frame in frames if "service" in frame.filename] or frames
        (faults / f"{Path(ours[-1].filename).stem}-{ours[-1].lineno}").write_bytes(content)


def main(folder: str, *flags: str) -> None:
    corpus, faults = Path(folder, "corpus"), Path(folder, "faults")
    corpus.mkdir(parents=True, exist_ok=True)
    faults.mkdir(exist_ok=True)
    for number, text in enumerate((test_text_files.SAME | test_layouts.SAME).values()):
        if isinstance(text, str):
            (corpus / f"seed-{number}").write_bytes(b"\xff" + text[:400].encode())
    warnings.simplefilter("error")
    arguments = [__name__, str(corpus), f"-artifact_prefix={faults}/", "-timeout=60", *flags]
    atheris.Setup(arguments, lambda content: attempt(content, faults))
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])

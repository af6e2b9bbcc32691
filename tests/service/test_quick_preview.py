"""`rankspan preview` is quick because of what it does not load."""

import subprocess
import sys

from tests.cluster import RANKSPAN, environment
from tests.samples import GROWTH


def test_a_preview_loads_no_model_and_no_heavy_library():
    command = [sys.executable, "-X", "importtime", RANKSPAN, "preview", GROWTH]
    ended = subprocess.run(command, env=environment(), capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert "service.reading" in loaded
    assert not loaded & {
        "scipy._lib._array_api",
        "worker.models.table",
        "matplotlib",
        "pandas",
        "celery",
        "fastapi",
    }

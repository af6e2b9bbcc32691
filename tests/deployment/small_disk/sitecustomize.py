"""With this folder on PYTHONPATH, a folder seems to be alone on a disk of DISK_BYTES."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace


def disk_usage(folder):
    free = int(os.environ["DISK_BYTES"])
    for path in Path(folder).rglob("*"):
        with suppress(FileNotFoundError):
            free -= path.stat().st_size
    return SimpleNamespace(free=free)


shutil.disk_usage = disk_usage

"""The room on the store's disk. Redis exits when it cannot append to its file, so look before."""

import shutil
from pathlib import Path

from worker.store.connection import StoreUnavailableError

# For the heartbeats and chunks that are appended between two looks.
_MARGIN_BYTES = 16 * 2**20


def spare_bytes(folder: Path, held: int = 0, coming: int = 0) -> int:
    """What is free beyond the needs of a store that holds `held` bytes and is to get `coming`.

    What comes is appended to its file. To compact that file, it writes a copy of all that it holds.
    """
    return shutil.disk_usage(folder).free - (held + 2 * coming + _MARGIN_BYTES)


def disk_full() -> StoreUnavailableError:
    message = "The job store's disk is nearly full. Delete finished jobs, or free some of the disk."
    return StoreUnavailableError("store_full", message)

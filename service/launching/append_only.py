"""Care of the embedded store's append-only file: repair a torn end, and reclaim deleted jobs."""

import logging
import os
import re
import shutil
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

import redis

from worker.logs import log
from worker.store.disk import spare_bytes

_END_OF_TRANSACTION = b"*1\r\n$4\r\nEXEC\r\n"
_LOOK_SECONDS = 1.0
# The least waste that is worth a rewrite, when the disk is short of room and when it is not.
_WASTE_IF_SHORT, _WASTE_OTHERWISE = 2**20, 4 * 2**20


def repair(program: str, store: Path) -> None:
    """Cut a write that a crash left unfinished off the file, and keep it beside the file.

    Nobody was told that such a write had happened. Left in place, it stops the server, or Redis 7.0
    applies half of it at the next restart but one.
    """
    file = _newest_file(store / "appendonlydir")
    if file is None:
        return
    # Under this name, each of the servers is its own checker.
    checked = subprocess.run(["redis-check-aof", file], executable=program, capture_output=True)
    found = re.search(rb"ok_up_to=([0-9]+)", checked.stdout)
    if checked.returncode == 0 or found is None:
        return
    sound_bytes = int(found[1])
    with file.open("r+b") as opened:
        opened.seek(sound_bytes)
        rest = opened.read()
        if _END_OF_TRANSACTION in rest.upper():
            # Acknowledged writes follow the damage, and only the operator may give those up.
            log("store_damaged", logging.ERROR, file=file, sound_bytes=sound_bytes)
            return
        kept = store / f"cut-{time.time_ns()}.aof"
        with suppress(OSError):  # A full disk is a common cause of the tear.
            kept.write_bytes(rest)
        opened.truncate(sound_bytes)
        os.fsync(opened.fileno())
    log("store_repaired", logging.WARNING, cut_bytes=len(rest), kept_in=kept)


def _newest_file(folder: Path) -> Path | None:
    """The one that the server appends to: the last of type "i" in its manifest."""
    with suppress(FileNotFoundError):
        manifest = (folder / "appendonly.aof.manifest").read_text()
        if names := re.findall(r"^file (\S+) .*\btype i\b", manifest, re.MULTILINE):
            file: Path = folder / names[-1]
            return file if file.stat().st_size else None
    return None


class Compactor(threading.Thread):
    """The server compacts its file only when that has doubled, so deleting a job frees no disk."""

    def __init__(self, url: str, store: Path) -> None:
        super().__init__(name="compactor", daemon=True)
        self._client = redis.Redis.from_url(url, socket_timeout=5, retry=None)
        self._store = store

    def run(self) -> None:
        while True:
            time.sleep(_LOOK_SECONDS)
            with suppress(redis.RedisError, OSError):  # The reconcilers log a store that is down.
                self._compact_if_wasteful()

    def _compact_if_wasteful(self) -> None:
        info = self._client.info("memory", "persistence")
        held = info["used_memory"]
        waste = info.get("aof_current_size", 0) - held
        short = spare_bytes(self._store, held) < waste
        enough = _WASTE_IF_SHORT if short else max(_WASTE_OTHERWISE, held)
        # A copy that filled the disk would stop the server.
        fits = shutil.disk_usage(self._store).free > held
        if waste > enough and fits and not info["aof_rewrite_in_progress"]:
            self._client.bgrewriteaof()
            log("store_compacting", wasted_bytes=waste)

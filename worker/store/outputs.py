"""Large outputs go in and out in pieces: as one command they would outlast its timeout."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from worker.store.connection import Connection, key
from worker.store.records import JobGoneError, JobRecord

# Within the timeout on a link of 5 Mbit/s. It is part of the stored format.
PIECE_BYTES = 2**20
# From one piece to the next, and from the last to the script that takes them over.
STAGING_MS = 120_000


@dataclass(frozen=True)
class Staged:
    """Pieces that wait in the store. The default stands for none."""

    name: str = ""
    pieces: int = 0
    size: int = 0

    @classmethod
    def write(cls, connection: Connection, job_id: str, content: bytes) -> Self:
        name, starts = secrets.token_hex(8), range(0, len(content), PIECE_BYTES)
        for start in starts:
            piece = content[start : start + PIECE_BYTES]
            connection.run("stage_output", job_id, name, piece, STAGING_MS)
        return cls(name, len(starts), len(content))


class StoredResult:
    """A result's JSON, of which only the bytes that are asked for are fetched."""

    def __init__(self, connection: Connection, record: JobRecord, whole: bytes | None) -> None:
        """`whole` is a result that came with its record, and so has no pieces."""
        self._connection, self._record, self._whole = connection, record, whole
        self.size = record.output_bytes if whole is None else len(whole)

    def pieces(self, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
        stop = self.size if stop is None else stop
        if self._whole is not None:
            yield self._whole[start:stop]
            return
        name = key("job", self._record.id, "output", self._record.output or "")
        for offset in range(start - start % PIECE_BYTES, stop, PIECE_BYTES):
            with self._connection.commands() as redis:
                piece = redis.lindex(name, offset // PIECE_BYTES)
            if piece is None:
                raise JobGoneError
            yield piece[max(start - offset, 0) : stop - offset]

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        return b"".join(self.pieces(start, stop))

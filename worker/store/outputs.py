"""Large outputs go in and out in pieces: as one command they would outlast its timeout."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from worker.store.connection import Connection, key
from worker.store.records import JobGoneError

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


class WholeResult:
    """A result's JSON that is at hand."""

    def __init__(self, content: bytes) -> None:
        self._content, self.size = content, len(content)

    def pieces(self) -> Iterator[bytes]:
        for start in range(0, self.size, PIECE_BYTES):
            yield self._content[start : start + PIECE_BYTES]

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        return self._content[start:stop]


class PiecedResult:
    """A result's JSON in the store, of which only the pieces that are asked for are fetched."""

    def __init__(self, connection: Connection, job_id: str, name: str, size: int) -> None:
        self._connection, self._key, self.size = (
            connection,
            key("job", job_id, "output", name),
            size,
        )

    def pieces(self, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
        stop = self.size if stop is None else stop
        for offset in range(start - start % PIECE_BYTES, stop, PIECE_BYTES):
            with self._connection.commands() as redis:
                piece = redis.lindex(self._key, offset // PIECE_BYTES)
            if piece is None:
                raise JobGoneError
            yield piece[max(start - offset, 0) : stop - offset]

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        return b"".join(self.pieces(start, stop))


Result = WholeResult | PiecedResult

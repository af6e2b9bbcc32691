"""Compressed files, unpacked under the limit on bytes."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from service.reading.context import Reading

_CHUNK = 1 << 20
_MOST_MEMBERS = 10_000
_WORKBOOK_MEMBERS = {"[content_types].xml", "xl/workbook.xml", "content.xml"}
_BROKEN = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    OverflowError,
    MemoryError,
)


def is_zip(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def unpack(content: bytes, reading: Reading) -> bytes:
    """The one file inside a gzip, bzip2, xz or zip archive. Anything else is returned as it is."""
    source = io.BytesIO(content)
    with _refusing_damage(content, reading):
        if content.startswith(b"\x1f\x8b"):
            return _read(gzip.GzipFile(fileobj=source), reading)
        if content.startswith(b"BZh") and content[4:10] == b"1AY&SY":
            return _read(bz2.BZ2File(source), reading)
        if content.startswith(b"\xfd7zXZ\x00"):
            return _read(lzma.LZMAFile(source), reading)
        if not is_zip(content):
            return content
        archive = open_zip(content, reading)
        if _WORKBOOK_MEMBERS & {name.lower() for name in archive.namelist()}:
            return content
        members = [
            member
            for member in archive.infolist()
            if not member.filename.endswith(("/", ".DS_Store"))
            and not member.filename.startswith("__MACOSX")
        ]
        if len(members) != 1:
            message = f"The zip archive holds {len(members)} files. Send the one with the data."
            raise reading.error("unreadable_file", message)
        return _read(archive.open(members[0]), reading)


def measure_workbook(content: bytes, reading: Reading) -> int:
    """A zipped workbook's true size, found without keeping it. The declared sizes may be false."""
    total = 0
    with _refusing_damage(content, reading):
        archive = open_zip(content, reading)
        for member in archive.infolist():
            member.file_size = reading.max_bytes + _CHUNK
            cells = 0
            with archive.open(member) as stream:
                while chunk := stream.read(_CHUNK):
                    total += len(chunk)
                    reading.require_bytes(total)
                    cells += chunk.count(b"</v>")
                    # Labels are cells too: up to ten for each value of a long table.
                    reading.require_values((cells - 10_000) // 10)
    return total


def open_zip(content: bytes, reading: Reading) -> zipfile.ZipFile:
    if content.count(b"PK\x01\x02") > _MOST_MEMBERS:
        raise reading.error("unreadable_file", "The archive holds too many files.")
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = archive.infolist()
    # The other methods cannot be unpacked a piece at a time.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise reading.error("unreadable_file", "The archive uses an unusual compression.")
    reading.require_bytes(sum(member.file_size for member in members))
    return archive


def _read(stream: IO[bytes] | io.BufferedIOBase, reading: Reading) -> bytes:
    unpacked = io.BytesIO()
    with stream:
        while chunk := stream.read(_CHUNK):
            reading.require_bytes(unpacked.tell() + len(chunk))
            unpacked.write(chunk)
    return unpacked.getvalue()


@contextmanager
def _refusing_damage(content: bytes, reading: Reading) -> Iterator[None]:
    try:
        yield
    except _BROKEN:
        message = (
            "The file is a zip archive or a workbook, but damaged or locked with a password."
            if is_zip(content)
            else "The file is compressed (as R data files also are), but cut short or damaged."
        )
        raise reading.error("unreadable_file", message) from None

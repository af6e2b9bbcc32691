"""Bytes as lines of text, decoded a piece at a time."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from core.errors import LimitError
from service.reading.context import Reading

LONGEST_ROW = 4 << 20
_CHUNK = 1 << 17
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp1255", "cp1256")
# Python's codecs that are not character sets.
_NOT_ENCODINGS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "utf-7"}
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"FEA1": "a Feather file of version 1",
    b"\x80\x04\x95": "a pickle, which is never loaded",
    b"\x80\x05\x95": "a pickle, which is never loaded",
    b"$FL2": "an SPSS file",
    b"$FL3": "an SPSS file",
    b"HEADER RECORD*******LIB": "a SAS transport file",
    bytes(12) + b"\xc2\xea\x81\x60": "a SAS data set",
    b"New MicroTSP Workfile": "an EViews workfile",
    b"CDF\x01": "netCDF",
    b"CDF\x02": "netCDF",
    b"SQLite format 3": "an SQLite database",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"<!doctype": "a web page",
    b"<!DOCTYPE": "a web page",
    b"<html": "a web page",
    b"<?xml": "an XML document",
}


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


_STRAY_BYTES = "rankspan-stray-bytes"
codecs.register_error(_STRAY_BYTES, _as_cp1252)


@dataclass(frozen=True)
class Text:
    content: bytes
    encoding: str
    errors: str = "strict"

    def chunks(self) -> Iterator[str]:
        """With every kind of line end as a newline."""
        stream = io.TextIOWrapper(io.BytesIO(self.content), self.encoding, self.errors)
        while chunk := stream.read(_CHUNK):
            # Byte-order marks recur in files that were joined; DOS and loggers pad the end.
            yield chunk.replace("\ufeff", "").replace("\x1a", "").rstrip("\0")

    def lines(self) -> Iterator[list[str]]:
        """Lines without their ends, in batches."""
        rest = ""
        for chunk in self.chunks():
            *lines, rest = (rest + chunk).split("\n")
            if len(rest) > LONGEST_ROW:
                raise row_too_long()
            yield lines
        if rest:
            yield [rest]

    def opening(self) -> str:
        return next(self.chunks(), "").lstrip()[:1000]


def row_too_long() -> LimitError:
    message = f"A row of the file is longer than {LONGEST_ROW:,} characters."
    return LimitError("row_too_long", message, field="file")


def decode(content: bytes, reading: Reading) -> Text:
    for start, what in _OTHER_FORMATS.items():
        if content[:200].removeprefix(codecs.BOM_UTF8).lstrip().startswith(start):
            message = f"The file is {what}. Save the data as CSV, xlsx or JSON."
            raise reading.error("unreadable_file", message)
    given = reading.prepare.encoding
    text = Text(content, given or _marked_encoding(content))
    if not _decodes(text, reading):
        if given or text.encoding != "utf-8":
            message = f"The file is not text in the encoding {text.encoding!r}."
            raise reading.error("wrong_encoding", f"{message} Set prepare.encoding.", "encoding")
        if _is_mostly_utf8(content):
            text = Text(content, "utf-8", _STRAY_BYTES)
            _decodes(text, reading)
            message = "The file is UTF-8 but for some bytes, which were read as cp1252."
            reading.warn("encoding_guessed", message)
            return text
        text = Text(content, _code_page(content))
        if not _decodes(text, reading):
            text = Text(content, "latin-1")
            _decodes(text, reading)
        reading.warn(
            "encoding_guessed",
            f"The file is not UTF-8 and was read as {text.encoding}. If names look wrong, set "
            "prepare.encoding.",
        )
    reading.detect(encoding=text.encoding)
    return text


def _marked_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:2000:2], content[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else "utf-8"


def _decodes(text: Text, reading: Reading) -> bool:
    lines = 0
    try:
        if codecs.lookup(text.encoding).name in _NOT_ENCODINGS:
            return False
        for chunk in text.chunks():
            if "\0" in chunk:
                message = "The file is neither text nor of a known format. Save the data as CSV."
                raise reading.error("unreadable_file", message)
            lines += chunk.count("\n")
            # An indented JSON file takes a few lines for each value.
            reading.require_values((lines - 10_000) // 4)
    except (LookupError, ValueError):
        return False
    return True


def _is_mostly_utf8(content: bytes) -> bool:
    start = content[: 8 * _CHUNK].decode("utf-8-sig", "replace")
    faults = start.count("\ufffd")
    sound = re.findall(r"[^\0-\x7f\ufffd]", start)
    # Two-byte code pages often pass for UTF-8 by chance, but not for accented letters.
    accents = all("À" <= letter <= "ž" for letter in sound)
    return len(sound) > (2 if accents else 20) * faults


def _code_page(content: bytes) -> str:
    runs = [match[0] for match in islice(re.finditer(rb"[\x80-\xff]+", content), 2000)]
    # Accents in Latin script stand alone among plain letters; other scripts come in runs.
    if sum(map(len, runs)) < 1.6 * len(runs):
        used = set(b"".join(runs))
        if used & {0x81, 0x84, 0x82, 0x94} and not used & {0x93, *range(0xE2, 0xF8)}:
            return "cp850"
        if used & {0x87, 0x88, 0x8D, 0x8E, 0x8F, 0x9F} and b"\n" not in content:
            return "mac_roman"
        return "cp1250" if used & {0x8F, 0x9D, 0x9F, 0xB9, 0xBE} else "cp1252"
    from charset_normalizer import from_bytes  # Slow to import, and rarely needed.

    lines = [line[:2000] for line in content[:_CHUNK].splitlines() if not line.isascii()]
    words = re.sub(rb"[0-9,;\t.]{2,}|[,;\t]", b" ", b" ".join(lines[:200]))
    best = from_bytes(words, cp_isolation=[*_CODE_PAGES, "cp1250", "cp1252"]).best()
    return best.encoding if best else "cp1252"

"""HTTP's content negotiation: compressed request bodies, and the Accept header."""

import asyncio
import zlib
from collections.abc import Sequence
from contextlib import suppress

from starlette.types import Message, Receive

from core.errors import InputError

# Unpacked at a time, so that a small body that unpacks to gigabytes meets the size limit first.
_PIECE_BYTES = 2**20
_GZIP = 16 + zlib.MAX_WBITS


def decoded(receive: Receive, content_encoding: str) -> Receive:
    match content_encoding.strip().lower():
        case "" | "identity":
            return receive
        case "gzip" | "x-gzip":
            return _Gunzip(receive)
    raise InputError("unsupported_media_type", "The only Content-Encoding that is taken is gzip.")


class _Gunzip:
    def __init__(self, receive: Receive) -> None:
        self._receive = receive
        self._stream = zlib.decompressobj(_GZIP)
        self._packed = b""
        self._more_to_receive = True
        self._ended = False

    async def __call__(self) -> Message:
        if self._ended:
            return await self._receive()
        if self._more_to_receive and not self._packed:
            message = await self._receive()
            if message["type"] != "http.request":
                return message
            self._packed = message.get("body", b"")
            self._more_to_receive = message.get("more_body", False)
        await asyncio.sleep(0)  # Other requests get their turn between the pieces.
        piece = self._unpack()
        self._ended = not (piece or self._packed or self._more_to_receive)
        if self._ended and not self._stream.eof:
            raise InputError("incomplete_body", "The gzip body is cut off.")
        return {"type": "http.request", "body": piece, "more_body": not self._ended}

    def _unpack(self) -> bytes:
        if self._stream.eof:
            if not self._packed:
                return b""
            self._stream = zlib.decompressobj(_GZIP)  # A gzip file may have several members.
        try:
            piece = self._stream.decompress(self._packed, _PIECE_BYTES)
        except zlib.error:
            message = "The body is not the gzip that its Content-Encoding announces."
            raise InputError("unsupported_media_type", message) from None
        self._packed = self._stream.unused_data or self._stream.unconsumed_tail
        return piece


def preferred(accept: str, offered: Sequence[str]) -> str:
    """The media type that an Accept header rates highest (RFC 9110, 12.5.1).

    Of equals, one that is named beats one under a wildcard, and then the first on offer wins.
    """
    qualities = {}
    for entry in accept.lower().split(","):
        media_range, *parameters = (part.strip() for part in entry.split(";"))
        qualities[media_range] = 1.0
        for name, _, value in (parameter.partition("=") for parameter in parameters):
            if name == "q":
                with suppress(ValueError):
                    qualities[media_range] = float(value)

    def rating(media_type: str) -> tuple[float, bool]:
        ranges = (media_type, f"{media_type.partition('/')[0]}/*", "*/*")
        quality = next((qualities[each] for each in ranges if each in qualities), 0.0)
        return quality, quality > 0 and media_type in qualities

    return max(offered, key=rating)

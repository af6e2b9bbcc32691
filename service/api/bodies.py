"""Receive a request's body, on disk when it is large."""

import io
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO

from fastapi import Request
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException

from core.errors import InputError, LimitError
from service.reading import needs_isolation

# Up to here a body is read in milliseconds, less than it takes to start a process.
_LIGHT_BYTES = 2**19
_SPEC_BYTES = 2**21
_FORM_FIELDS = ("file", "options", "prepare", "over", "webhook", "label")
_LONGEST_FILE_NAME = 255


@dataclass(frozen=True)
class Body:
    content: IO[bytes]
    # The JSON texts that came with a file; None for a JSON body.
    upload: dict[str, str] | None
    # Of a form, as plain text that is not yet checked. A JSON body's label is in its content.
    label: str | None = None
    file_name: str | None = None

    @property
    def heavy(self) -> bool:
        return needs_isolation(self.content) or self.content.seek(0, io.SEEK_END) > _LIGHT_BYTES


def _media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


def _require_json(request: Request, otherwise: str = "") -> None:
    if _media_type(request) != "application/json":
        raise InputError(
            "unsupported_media_type",
            f"Send JSON with the header 'Content-Type: application/json'{otherwise}.",
        )


async def receive_spec(request: Request) -> bytes:
    _require_json(request)
    content = bytearray()
    async for piece in request.stream():
        content += piece
        if len(content) > _SPEC_BYTES:
            raise LimitError("body_too_large", f"A study's spec may take {_SPEC_BYTES:,} bytes.")
    return bytes(content)


@asynccontextmanager
async def receive_data(request: Request) -> AsyncIterator[Body]:
    if _media_type(request) == "multipart/form-data":
        try:
            form = await request.form(max_files=8, max_fields=8, max_part_size=_SPEC_BYTES)
        except (HTTPException, ValueError, LookupError) as error:
            reason = getattr(error, "detail", "It is malformed.")
            raise InputError("invalid_form", f"The form cannot be read. {reason}") from None
        try:
            yield await _from_form(form)
        finally:
            await form.close()
        return
    _require_json(request, ", or a file as multipart/form-data (curl -F file=@data.csv)")
    with SpooledTemporaryFile(_LIGHT_BYTES) as content:
        async for piece in request.stream():
            content.write(piece)
        yield Body(content, None)


async def _from_form(form: FormData) -> Body:
    for name in form:
        if name not in _FORM_FIELDS or len(form.getlist(name)) > 1:
            shown = name[:80].encode(errors="replace").decode()
            message = f"A form takes {', '.join(_FORM_FIELDS)}, once each; it has {shown!r}."
            raise InputError("unknown_field", message, field=shown)
    file = form.get("file")
    if not isinstance(file, UploadFile):
        message = "The form needs an uploaded `file` (curl -F file=@data.csv)."
        raise InputError("invalid_field", message, field="file")
    texts = {name: await _text(form[name]) for name in form if name != "file"}
    given = {name: text for name, text in texts.items() if text.strip()}
    label = given.pop("label", None)
    return Body(file.file, given, label, (file.filename or "")[:_LONGEST_FILE_NAME] or None)


async def _text(part: UploadFile | str) -> str:
    content = (
        part.encode(errors="replace") if isinstance(part, str) else await part.read(_SPEC_BYTES)
    )
    return content.decode(errors="replace")

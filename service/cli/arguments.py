"""Flags that several commands share, and their values as the API takes them."""

import csv
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from core.errors import InputError

Url = Annotated[
    str | None, typer.Option(envvar="RANKSPAN_URL", help="Run on this server, not in this process.")
]
Key = Annotated[str | None, typer.Option(envvar="RANKSPAN_API_KEY", help="The server's API key.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]
Verbose = Annotated[
    bool,
    typer.Option("--verbose", "-v", help="Also print the fit, the other methods and the checks."),
]
Label = Annotated[str | None, typer.Option(help="Your name for the job and its files.")]
Seed = Annotated[
    int | None, typer.Option(help="Seeds every random step.", show_default="0; drawn for a study")
]


def settings_flag(*names: str, help: str) -> Any:
    return typer.Option(
        *names, metavar="NAME=VALUE", help=f"{help} Repeat it, or give one JSON object."
    )


def read_settings(given: Sequence[str] | None, flag: str) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for item in given or ():
        name, separator, text = item.partition("=")
        if item.lstrip().startswith("{"):
            settings |= read_object(item.encode(errors="replace"), flag)
        elif separator:
            try:
                settings[name] = json.loads(text)
            except (ValueError, RecursionError):
                settings[name] = text
        else:
            message = f"{flag} takes NAME=VALUE or a JSON object, not {item!r}."
            raise InputError("invalid_field", message)
    return settings


def read_object(content: bytes, source: str) -> dict[str, Any]:
    try:
        parsed = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError("invalid_json", f"{source} is not JSON: {error}.") from None
    if not isinstance(parsed, dict):
        raise InputError("invalid_json", f"{source} must hold a JSON object.")
    return parsed


def listed(given: Sequence[str] | None) -> list[str] | None:
    """The items of a flag that may be repeated."""
    return [item for text in given for item in _items(text)] if given else None


def _items(text: str) -> list[str]:
    """With commas between them. One that holds a comma may stand in double quotes."""
    try:
        items = next(csv.reader([text], skipinitialspace=True, strict=True)) or [""]
    except csv.Error:
        items = text.split(",")
    return [item.strip() for item in items]


def only_given(**values: object) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def read_input(path: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise InputError("unreadable_file", f"Cannot read {path}: {error.strerror}.") from None


def require_writable(*paths: Path | None) -> None:
    """Before the work, so that a typing error cannot cost a long run."""
    for path in filter(None, paths):
        try:
            existed = path.exists()
            path.open("ab").close()
            if not existed:
                path.unlink()
        except OSError as error:
            raise InputError("unwritable_file", f"Cannot write {path}: {error.strerror}.") from None

"""A result's tables as data frames, and as files."""

import importlib
import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

from rankspan_client._connection import Connection
from rankspan_client._errors import InputError

_FORMATS = {".csv": "csv", ".tex": "latex", ".xlsx": "xlsx", ".mat": "mat", ".json": "json"}


class Tables:
    """The ways to take the result of the job at `path` out of the service."""

    def __init__(self, connection: Connection, path: str) -> None:
        self._connection, self._path = connection, path

    def titles(self, partial: bool) -> dict[str, str]:
        listed = self._connection.json("GET", f"{self._path}/tables", params={"partial": partial})
        return {table["name"]: table["title"] for table in listed["tables"]}

    def frame(self, name: str, partial: bool) -> Any:
        try:
            pandas = importlib.import_module("pandas")
        except ImportError:
            raise ImportError("A data frame needs pandas: pip install pandas.") from None
        table = self._connection.json("GET", self._of(name), params={"partial": partial})
        return pandas.DataFrame(table["rows"], columns=table["columns"])

    def save(self, file: str | os.PathLike[str], table: str | None) -> None:
        target = Path(file).expanduser()
        extension = target.suffix.lower()
        if extension == ".html" and table is None:
            reply = self._connection.send("GET", f"{self._path}/report")
        elif extension in _FORMATS:
            path = f"{self._path}/result" if table is None else self._of(table)
            reply = self._connection.send("GET", path, params={"format": _FORMATS[extension]})
        else:
            known = ", ".join([".html", *_FORMATS])
            raise InputError("invalid_field", f"The file's name must end in one of {known}.")
        target.write_bytes(reply.content)

    def _of(self, name: str) -> str:
        return f"{self._path}/tables/{quote(name, safe='')}"

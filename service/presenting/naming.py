"""What a user calls a job, for its report and for the names of its downloads."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath, PureWindowsPath

from core.errors import InputError
from service.presenting.text import shorten

LONGEST_NAME = 200
_LONGEST_STEM = 60


@dataclass(frozen=True)
class JobNames:
    """Both are users' text."""

    label: str | None = None
    file_name: str | None = None

    @classmethod
    def checked(cls, label: object, file_name: str | None = None) -> "JobNames":
        """A label that is no short text is refused. A file's name loses its folders, and is cut."""
        if label is not None and not (isinstance(label, str) and len(label) <= LONGEST_NAME):
            message = f"label must be text of at most {LONGEST_NAME} characters."
            raise InputError("invalid_field", message, field="label")
        base = PureWindowsPath(file_name or "").name[-LONGEST_NAME:]
        return cls(
            *(name.encode(errors="replace").decode() or None for name in (label or "", base))
        )

    def caption(self) -> str:
        return " · ".join(shorten(name, 120) for name in (self.label, self.file_name) if name)

    def download_stem(self, otherwise: str) -> str:
        """Letters, digits and hyphens alone, so that it is a harmless name on any system."""
        given = [self.label, self.file_name and PurePosixPath(self.file_name).stem]
        parts = [re.sub(r"\W+", "-", name)[:_LONGEST_STEM].strip("-") for name in given if name]
        return "-".join(filter(None, parts)) or otherwise

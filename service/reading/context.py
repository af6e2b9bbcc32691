"""One reading's settings and limits, and the account of what it found."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, SupportsInt

from core.errors import InputError, LimitError
from core.types import Notice
from service.reading.prepare import Prepare
from worker.schema import Dropped

MAX_COLUMNS = 100_000
_MOST_DROPPED = 200


def shown(text: str) -> str:
    """A cell for a message: quoted and cut short."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def counted(count: SupportsInt, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if int(count) == 1 else 's'}"


@dataclass
class Reading:
    prepare: Prepare
    max_values: int
    max_bytes: int = 0
    # The request's field that holds the input.
    source: str = "file"
    # Columns that the model's options name as regressors or inputs.
    regressors: Sequence[str] = ()
    # The column whose values label separate experiments.
    runs: str | None = None
    # Whether the series must fill a matrix, from which no single one can be dropped.
    matrix: bool = False
    notices: list[Notice] = field(default_factory=list)
    dropped: list[Dropped] = field(default_factory=list)
    detected: dict[str, Any] = field(default_factory=dict)

    @property
    def asked(self) -> set[str]:
        """Names that the request gives to data, and that are therefore no times or codes."""
        return {*(self.prepare.columns or ()), *self.regressors}

    def scratch(self) -> "Reading":
        """A copy with an empty account, for trying something that may be discarded."""
        return replace(self, notices=[], dropped=[], detected=dict(self.detected))

    def adopt(self, other: "Reading") -> None:
        """Take over the account of a scratch copy."""
        for notice in other.notices:
            self.warn(notice.code, notice.message)
        for item in other.dropped:
            self.drop(item.what, item.reason)
        self.detected.update(other.detected)

    def warn(self, code: str, message: str) -> None:
        """Only the first warning with each code is kept."""
        if all(notice.code != code for notice in self.notices):
            self.notices.append(Notice(code, message))

    def drop(self, what: str, reason: str) -> None:
        if len(self.dropped) < _MOST_DROPPED:
            self.dropped.append(Dropped(what=what, reason=reason))
        elif len(self.dropped) == _MOST_DROPPED:
            self.dropped.append(Dropped(what="more", reason="this list is cut short"))

    def detect(self, **settings: object) -> None:
        self.detected.update(settings)

    def error(
        self,
        code: str,
        message: str,
        setting: str | None = None,
        *,
        column: str | None = None,
        row: int | None = None,
    ) -> InputError:
        """A refusal that points at the `prepare` setting that settles it, or else at the input."""
        where = f"prepare.{setting}" if setting else self.source
        return InputError(code, message, field=where, column=column, row=row)

    def refuse_settings(self, settings: Iterable[str], what: str) -> None:
        for setting in settings:
            if (value := getattr(self.prepare, setting)) and (setting, value) != ("layout", "wide"):
                message = f"prepare.{setting} does not apply to {what}."
                raise self.error("not_applicable", message, setting)

    def require_table(self, rows: int, numeric_columns: int) -> None:
        """A few of the columns may prove to be times or keys; the exact count comes later."""
        self.require_values(rows * max(numeric_columns - 3, 1))

    def require_values(self, count: int) -> None:
        if count > self.max_values:
            raise self.too_many_values()

    def too_many_values(self) -> LimitError:
        message = f"The input holds more than {self.max_values:,} values (RANKSPAN_MAX_VALUES)."
        return LimitError("too_many_values", message, field=self.source)

    def require_bytes(self, count: int) -> None:
        if count > self.max_bytes:
            message = (
                f"The file, once unpacked, is larger than {self.max_bytes:,} bytes "
                "(RANKSPAN_MAX_BODY_BYTES)."
            )
            raise LimitError("file_too_large", message, field=self.source)

    def require_columns(self, count: int) -> None:
        if count > MAX_COLUMNS:
            message = f"The input has more than {MAX_COLUMNS:,} columns or series."
            raise LimitError("too_many_columns", message, field=self.source)

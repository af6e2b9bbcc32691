"""The exception tree.

RankspanError
├── InputError      the data or the options cannot be used; the caller can mend it
│   └── LimitError  the request is sound but larger than a configured limit
└── NumericalError  a computation broke down on input that passed the checks
"""


class RankspanError(Exception):
    """Carries a stable `code` and a `message` that is safe to show to the user."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code
        self.message = message


class InputError(RankspanError):
    """Names the place at fault: a `field`, a column or a row (from 1).

    In `core` a field is an argument, such as "lags"; in a request it is "options.lags".
    """

    def __init__(
        self,
        code: str,
        message: str,
        *,
        field: str | None = None,
        column: str | None = None,
        row: int | None = None,
    ) -> None:
        super().__init__(code, message)
        self.field = field
        self.column = column
        self.row = row


class LimitError(InputError):
    """The request is larger than a configured limit."""


class NumericalError(RankspanError):
    """A computation broke down."""

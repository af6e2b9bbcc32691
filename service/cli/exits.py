"""Exit codes. Success is 0, and an interrupt 130."""

from core.errors import InputError, RankspanError

FAILED = 1
BAD_INPUT = 2
NO_SERVER = 3


class ServerError(RankspanError):
    """The server cannot be reached, or will not serve us now."""


def exit_code(error: RankspanError) -> int:
    if isinstance(error, InputError):
        return BAD_INPUT
    return NO_SERVER if isinstance(error, ServerError) else FAILED

"""What to tell a caller of an exception that no part of the API expected."""

import errno

from core.errors import RankspanError

# A full disk, a used-up quota, and a limit on the size of files.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def unexpected(error: Exception) -> RankspanError:
    # The API writes only temporary files, and Python finds no folder for them if all are full.
    if isinstance(error, OSError) and (error.errno in _NO_ROOM or "temporary dir" in str(error)):
        message = "The disk of the API's temporary folder (TMPDIR) is full. Try again later."
        return RankspanError("no_temporary_space", message)
    return RankspanError("internal_error", "A fault in rankspan; see the API's log.")

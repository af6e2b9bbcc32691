"""Several values for one time, merged as `prepare.repeats` says."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.types import Array, IntArray
from service.reading.context import Reading, counted


def merge_repeats(keys: NDArray[Any], values: Array, reading: Reading) -> tuple[IntArray, Array]:
    """One row of the input for each distinct key, in the keys' order, and the merged values."""
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.concatenate([[True], keys[order][1:] != keys[order][:-1]]))
    how = reading.prepare.repeats
    reading.drop(
        f"{counted(len(keys) - len(starts), 'row')} with a repeated time", f"prepare.repeats: {how}"
    )
    if how == "mean":
        known = ~np.isnan(values[order])
        sums = np.add.reduceat(np.where(known, values[order], 0), starts)
        return order[starts], sums / np.add.reduceat(known, starts, dtype=np.int64)
    kept = order[starts if how == "first" else np.append(starts[1:], len(keys)) - 1]
    return kept, values[kept]

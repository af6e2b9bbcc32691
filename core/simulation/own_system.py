"""What the models share in `design.system`, which holds the user's own coefficients.

Each model declares its coefficients in a subclass of `SharedKeys`, and reads them with `Given`.
"""

import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, wraps
from math import ceil
from typing import Annotated, Any, Self, TypeVar

import numpy as np

from core.declarations import Keys, Positive, ServiceLimit, declared_fields
from core.errors import InputError
from core.types import Array

Numbers = Sequence[Annotated[float, ServiceLimit(ge=-1e100, le=1e100)]]
Rows = Sequence[Numbers]
_T = TypeVar("_T")

# A double root of 1 is computed only to about the root of the rounding error.
UNIT_ROOT_TOLERANCE = 1e-6
_LEAST_BURN_IN, _MOST_BURN_IN, _TIME_CONSTANTS = 200, 5_000, 7


@dataclass(frozen=True, kw_only=True)
class SystemBreak:
    time: Positive
    """The first observation of the new regime, from 1. A shorter sample has no such break."""
    jump: Numbers | None = None
    """Each series' change of level."""
    slope: Numbers | None = None
    """Each series' change of slope."""


@dataclass(frozen=True, kw_only=True)
class SharedKeys:
    residuals: Rows | None = None
    """Time × series. They are resampled in place of normal errors."""
    trend: Numbers | None = None
    """The slope of a straight line that is added to each series."""
    seasonal_patterns: Annotated[Sequence[Rows], ServiceLimit(max_length=4)] | None = None
    """Each is period × series, and is added over and over."""
    breaks: (
        Annotated[
            Sequence[Annotated[Mapping[str, Any], Keys(SystemBreak)]], ServiceLimit(max_length=20)
        ]
        | None
    ) = None
    """Each has a `time` from 1, and each series' `jump` or change of `slope` or both."""


class Given:
    """Reads the arrays of a `system`, and refuses by name any that is missing or misshapen."""

    def __init__(self, values: Mapping[str, Any], keys: type, place: str = "system") -> None:
        self._values = {name: value for name, value in values.items() if value is not None}
        self._place, known = place, declared_fields(keys)
        for name in self._values.keys() - known.keys():
            message = f"{place} has no {name!r}. Known: {', '.join(known)}."
            raise InputError("unknown_field", message, field=f"{place}.{name}")

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def items_of(self, name: str) -> Sequence[Any]:
        items: Sequence[Any] = self._values.get(name, ())
        return items

    def fault(self, name: str, fault: str, code: str = "invalid_design") -> InputError:
        return InputError(code, f"{self._place}.{name} {fault}.", field=f"{self._place}.{name}")

    def array(self, name: str, *shape: int | str) -> Array:
        """A side of `shape` that is a word may have any length."""
        if name not in self:
            raise self.fault(name, "is missing")
        return self.shaped(name, self._values[name], *shape)

    def zeros_or(self, name: str, *shape: int | str) -> Array:
        if name in self:
            return self.array(name, *shape)
        return np.zeros([0 if isinstance(side, str) else side for side in shape])

    def shaped(self, name: str, value: Any, *shape: int | str) -> Array:
        wanted = " × ".join(map(str, shape)) + (" numbers" if len(shape) == 1 else "")
        try:
            array = np.array(value, dtype=np.float64)
        except (TypeError, ValueError):
            raise self.fault(name, f"must be {wanted}, with rows of one length") from None
        # An empty list stands for any array without elements.
        empty = [0 if isinstance(side, str) else side for side in shape]
        if array.shape == (0,) and 0 in empty:
            return np.zeros(empty)
        sides = zip(shape, array.shape, strict=False)
        if array.ndim != len(shape) or any(isinstance(a, int) and a != b for a, b in sides):
            found = " × ".join(map(str, array.shape))
            raise self.fault(name, f"must be {wanted}, but it is {found}")
        if not np.isfinite(array).all():
            raise self.fault(name, "must be finite")
        return array

    def covariance_root(self, name: str, size: int) -> Array:
        """The lower Cholesky factor; the identity matrix if the covariance is left out."""
        if name not in self:
            return np.eye(size)
        covariance = self.array(name, size, size)
        scale = np.sqrt(np.abs(np.diag(covariance)))
        if np.all(np.abs(covariance - covariance.T) <= 1e-6 * np.outer(scale, scale)):
            try:
                return np.linalg.cholesky(covariance).astype(np.float64)
            except np.linalg.LinAlgError:
                pass
        raise self.fault(name, "must be symmetric and positive definite")

    def residuals(self, n_series: int, *, whole_rows: bool = True) -> Array | None:
        """Less their means. Whole rows that are drawn must span all the series."""
        if "residuals" not in self:
            return None
        residuals = self.array("residuals", "time", n_series)
        if len(residuals) < 2 or not np.ptp(residuals, axis=0).all():
            raise self.fault("residuals", "must vary in every series")
        centred: Array = residuals - residuals.mean(axis=0)
        if whole_rows and np.linalg.matrix_rank(centred / centred.std(axis=0)) < n_series:
            raise self.fault("residuals", "are too few, or collinear")
        return centred


@dataclass(frozen=True)
class Paths:
    """The fixed paths that a system adds to its series."""

    trend: Array
    patterns: Sequence[Array]
    # The index of the new regime's first observation, and each series' jump and change of slope.
    breaks: Sequence[tuple[int, Array, Array]]

    @classmethod
    def of(cls, given: Given, n_series: int) -> Self:
        patterns = [
            given.shaped("seasonal_patterns", pattern, "period", n_series)
            for pattern in given.items_of("seasonal_patterns")
        ]
        breaks = []
        for place, values in enumerate(given.items_of("breaks")):
            one = Given(values, SystemBreak, f"system.breaks.{place}")
            sizes = one.zeros_or("jump", n_series), one.zeros_or("slope", n_series)
            breaks.append((int(one.array("time")) - 1, *sizes))
        return cls(given.zeros_or("trend", n_series), [*filter(len, patterns)], breaks)

    def at(self, n_obs: int) -> Array:
        """Time × series."""
        index = np.arange(n_obs)
        added = np.outer(index, self.trend)
        for pattern in self.patterns:
            added += pattern[index % len(pattern)]
        for start, jump, slope in self.breaks:
            added[start:] += jump + np.outer(index[start:] - start + 1, slope)
        return added


def burn_in_for(root: float) -> int:
    """Long enough for a start at zero to be forgotten, if `root` is the slowest stable root."""
    decay = max(1 - root, _TIME_CONSTANTS / _MOST_BURN_IN)
    return max(_LEAST_BURN_IN, ceil(_TIME_CONSTANTS / decay))


def read_once(read: Callable[[Mapping[str, Any]], _T]) -> Callable[[Mapping[str, Any]], _T]:
    """Cache `read` by the system's value: every cell and chunk builds its design anew."""

    @lru_cache(maxsize=8)
    def slot(_: bytes) -> list[_T]:
        return []

    @wraps(read)
    def cached(system: Mapping[str, Any]) -> _T:
        if not (found := slot(pickle.dumps(dict(system)))):
            found.append(read(system))
        return found[0]

    return cached


def with_sizes(
    fields: Mapping[str, Any],
    sizes_of: Callable[[Mapping[str, Any]], Mapping[str, Any]],
    design: type,
    unused: Sequence[str],
) -> Mapping[str, Any]:
    """A design's fields with the sizes that its system sets. `unused` cannot go with a system."""
    if not isinstance(system := fields.get("system"), Mapping):
        return fields
    sizes = sizes_of(system)
    for name, size in sizes.items():
        if not np.array_equal(fields.get(name, size), size):
            message = f"The system sets {name} to {size}, but the design has {fields[name]}."
            raise InputError("invalid_design", message, field=name)
    for name in unused:
        if name in fields and fields[name] != declared_fields(design)[name].default:
            message = f"{name} cannot go with system, which gives all the coefficients."
            raise InputError("invalid_design", message, field=name)
    return {**fields, **sizes}

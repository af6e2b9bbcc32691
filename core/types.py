"""Names for the shapes of data that every model shares."""

from dataclasses import InitVar, dataclass, field
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from core.codes import Severity, severity_of
from core.declarations import Dimensions

Array = NDArray[np.float64]
IntArray = NDArray[np.int64]
ComplexArray = NDArray[np.complex128]

# The arrays of a result state their dimensions, from which their JSON schema follows.
Vector = Annotated[Array, Dimensions(1)]
Matrix = Annotated[Array, Dimensions(2)]
Matrices = Annotated[Array, Dimensions(3)]
IntVector = Annotated[IntArray, Dimensions(1, int)]

# An order, a rank or a bandwidth; for mecm, the pair (r1, r2).
Estimate = int | tuple[int, int]


@dataclass(frozen=True)
class Notice:
    """One of a result's `warnings`. `code` is stable; `message` is for people."""

    code: str
    message: str
    severity: Severity = field(init=False)
    mild: InitVar[bool] = False
    """Lowers a serious code to a caution, where this case of it does not bear on the estimate."""

    def __post_init__(self, mild: bool) -> None:
        object.__setattr__(self, "severity", "caution" if mild else severity_of(self.code))


@dataclass(frozen=True)
class Cost:
    """The time and memory that work is expected to take on one core, within a factor of three."""

    seconds: float
    memory_bytes: float

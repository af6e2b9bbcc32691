"""The process yₜ = Ayₜ + Byₜ₋₁ + εₜ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, SuperLU, eigs, splu

from core.banded import bands
from core.banded.fitting.moments import pair_means
from core.banded.fitting.standard_errors import Curvature
from core.banded.fitting.trends import Weighting
from core.errors import NumericalError
from core.types import Array

# Up to this many locations a dense Φ is quicker than solving with the bands.
_DENSE_SIZE = 200


@dataclass(frozen=True)
class Process:
    """`a` and `b` are stored by diagonals. Φ = (I − A)⁻¹B is the transition matrix."""

    a: Array
    b: Array

    @property
    def bandwidth(self) -> int:
        return bands.bandwidth_of(self.a)

    def solve(self, right: Array) -> Array:
        """(I − A)⁻¹·right."""
        return self._factors.solve(right)

    def narrowed(self, bandwidth: int) -> "Process":
        """Without the diagonals beyond this bandwidth."""
        kept = slice(self.bandwidth - bandwidth, self.bandwidth + bandwidth + 1)
        return Process(self.a[:, kept], self.b[:, kept])

    def rescaled(self, scale: Array) -> "Process":
        """The process of the series multiplied by `scale`."""
        return Process(bands.rescaled(self.a, scale), bands.rescaled(self.b, scale))

    def transition(self) -> Array:
        return self.solve(bands.to_dense(self.b))

    def errors(self, series: Array) -> Array:
        """εₜ for every observation but the first."""
        now = bands.to_sparse(bands.identity_minus(self.a)) @ series[1:].T
        now -= bands.to_sparse(self.b) @ series[:-1].T
        return np.ascontiguousarray(now.T)

    def run(self, errors: Array, start: Array) -> Array:
        """The series that these errors drive, from the observation after `start`."""
        series = np.ascontiguousarray(self.solve(errors.T).T)
        advance = self.transition().dot if len(self.a) <= _DENSE_SIZE else self._operator().matvec
        previous = start
        for observation in series:
            observation += advance(previous)
            previous = observation
        return series

    def spectral_radius(self) -> float:
        """Of Φ. The process is stationary if it is below 1."""
        size = len(self.a)
        if self.bandwidth == 0:
            return float(np.abs(self.b).max())
        if size <= _DENSE_SIZE:
            return float(np.abs(np.linalg.eigvals(self.transition())).max())
        operator, vector = self._operator(), np.cos(np.arange(size) ** 2.0)
        try:
            roots = eigs(
                operator, k=4, ncv=40, v0=vector, tol=1e-8, maxiter=60, return_eigenvectors=False
            )
        except ArpackError:
            # Many roots of nearly one modulus: the growth rate of Φᵗv still gives that modulus.
            growth = np.empty(2000)
            for step in range(len(growth)):
                vector = operator.matvec(vector)
                growth[step] = np.linalg.norm(vector)
                if growth[step] == 0:
                    return 0.0
                vector /= growth[step]
            return float(np.exp(np.log(growth[len(growth) // 2 :]).mean()))
        return float(np.abs(roots).max())

    def _operator(self) -> "LinearOperator[np.float64]":
        b = bands.to_sparse(self.b)
        return LinearOperator(b.shape, lambda vector: self.solve(b @ vector), dtype=np.float64)

    @cached_property
    def _factors(self) -> "SuperLU[np.float64]":
        try:
            return splu(bands.to_sparse(bands.identity_minus(self.a)).tocsc(), "NATURAL")
        except RuntimeError as error:
            raise NumericalError("singular_fit", "The fitted I − A is singular.") from error


@dataclass(frozen=True)
class Fit:
    """yₜ = intercept + Ayₜ + Byₜ₋₁ + εₜ."""

    process: Process
    intercept: Array
    converged: bool = True
    weighting: Weighting | None = None
    curvature: Curvature | None = None

    @classmethod
    def through_means(cls, process: Process, series: Array, curvature: Curvature) -> "Fit":
        """With the intercept that gives the residuals a mean of zero."""
        return cls(process, process.errors(pair_means(series))[0], curvature=curvature)

    def residuals(self, series: Array) -> Array:
        return self.process.errors(series) - self.intercept

    def forecast(self, last: Array) -> Array:
        return self.process.solve(self.intercept + bands.to_sparse(self.process.b) @ last)

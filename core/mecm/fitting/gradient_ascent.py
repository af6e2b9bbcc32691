"""Algorithm 1 of the paper, with the authors' step sizes, for all pairs of ranks at once.

Each block of coefficients steps by one over the largest eigenvalue of its Hessian, and Σ₁ and Σ₂
by 10⁻⁸, so they hardly leave the identity. It stops well short of a maximum, and where it stops
depends on the data's units. It is here to compare with the published results.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from core.mecm.fitting.alternation import cross_products
from core.mecm.fitting.moments import DIFFERENCE, LEVEL, SampleMoments
from core.mecm.fitting.parameters import Parameters, Ranks
from core.mecm.fitting.starts import kronecker_terms
from core.mecm.selection.candidates import MecmCandidate
from core.types import Array

_TOLERANCE = 0.01
_MAX_ITERATIONS = 500
_COVARIANCE_STEP = 1e-8


@dataclass
class _SideParameters:
    """The parameters of the rows or of the columns, stacked over the pairs of ranks.

    `adjustment` and `vectors` are padded with zero columns to be square, and `used` marks the
    others.
    """

    used: NDArray[np.bool_]
    adjustment: Array
    vectors: Array
    phi: Array
    sigma: Array

    def __getitem__(self, chosen: NDArray[np.bool_]) -> "_SideParameters":
        return _SideParameters(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def coefficients(self) -> Array:
        """[Φ₁ … Φₚ  UU′  I], as pairs × size × (blocks · size)."""
        identity = np.broadcast_to(np.eye(self.sigma.shape[1]), self.sigma.shape)
        long_run = self.adjustment @ self.vectors.mT
        return np.concatenate([*self.phi.swapaxes(0, 1), long_run, identity], axis=2)

    @cached_property
    def precision(self) -> Array:
        return np.linalg.inv(self.sigma).astype(np.float64, copy=False)

    @cached_property
    def largest_precision(self) -> Array:
        return _largest_eigenvalue(self.precision)

    def clear_cached_precision(self) -> None:
        """Drop what was computed from a `sigma` that has since changed."""
        for name in ("precision", "largest_precision"):
            vars(self).pop(name, None)

    def gradient(self, products: Array, block: int) -> tuple[Array, Array]:
        """Return the gradient for one block of `coefficients`, and its regressors' products.

        The block's Hessian is the Kronecker product of those products and `precision`.
        """
        size = self.sigma.shape[1]
        start = block * size % products.shape[1]
        span = slice(start, start + size)
        gradient = -self.precision @ (self.coefficients() @ products[:, :, span])
        return gradient, products[:, span, span]

    def step_long_run(self, products: Array) -> None:
        gradient, levels = self.gradient(products, LEVEL)
        curvature = self.largest_precision * _largest_eigenvalue(
            self.vectors.mT @ levels @ self.vectors
        )
        self.adjustment += gradient @ self.vectors / curvature
        gradient, _ = self.gradient(products, LEVEL)
        curvature = _largest_eigenvalue(
            self.adjustment.mT @ self.precision @ self.adjustment
        ) * _largest_eigenvalue(levels)
        self.vectors += gradient.mT @ self.adjustment / curvature
        self.normalise()

    def normalise(self) -> None:
        """Make the top block of the cointegrating vectors the identity, keeping UU′."""
        within = self.used[:, :, None] & self.used[:, None]
        top = np.where(within, self.vectors, np.eye(self.sigma.shape[1]))
        self.vectors = self.vectors @ np.linalg.inv(top)
        self.adjustment = self.adjustment @ top.mT

    def step_covariance(self, products: Array, count: int) -> None:
        precision = self.precision
        gradient = (precision @ self.scatter(products) @ precision - count * precision) / 2
        stepped = self.sigma + _COVARIANCE_STEP * (gradient + gradient.mT) / 2
        variances = np.linalg.eigvalsh(stepped)
        positive_definite = variances[:, 0] > 1e-12 * np.abs(variances[:, -1])
        self.sigma[positive_definite] = stepped[positive_definite]

    def step_short_run(self, products: Array, lag: int) -> None:
        gradient, lagged = self.gradient(products, lag)
        self.phi[:, lag] += gradient / (self.largest_precision * _largest_eigenvalue(lagged))

    def scatter(self, products: Array) -> Array:
        coefficients = self.coefficients()
        return coefficients @ products @ coefficients.mT


@dataclass
class _SampleProducts:
    """The means and each side's cross-products, with one entry for each ascent."""

    means: Array
    for_rows: Array
    for_columns: Array

    @classmethod
    def of(cls, moments: SampleMoments, count: int) -> "_SampleProducts":
        # With the regressors' signs turned, the residual is a plain sum over the blocks.
        signs = np.array([*[-1.0] * (moments.lags + 1), 1.0])[:, None, None]
        root = moments.root * signs
        parts = moments.means * signs, cross_products(root), cross_products(root.mT)
        return cls(*(np.broadcast_to(part, (count, *part.shape)) for part in parts))

    def __getitem__(self, chosen: NDArray[np.bool_]) -> "_SampleProducts":
        parts = self.means, self.for_rows, self.for_columns
        if self.means.strides[0] == 0:
            # All share one sample, which needs no copy for each.
            return _SampleProducts(*(part[: chosen.sum()] for part in parts))
        return _SampleProducts(*(part[chosen] for part in parts))

    def products(self, side: int, other: _SideParameters, d: Array, n: int) -> Array:
        """Sum the cross-products of the blocks, less D, as the other side filters them."""
        filters = np.linalg.solve(np.linalg.cholesky(other.sigma), other.coefficients())
        count, other_size, blocks = len(d), filters.shape[1], self.means.shape[1]
        means = self.means.copy()
        means[:, DIFFERENCE] -= d
        mean = _filtered(means.mT if side else means, filters)
        weights = (filters.mT @ filters).reshape(count, blocks, other_size, blocks, other_size)
        weights = weights.swapaxes(2, 3).reshape(count, blocks, blocks, 1, -1)
        centred = weights @ (self.for_columns if side else self.for_rows)
        centred = centred.reshape(count, blocks, blocks, d.shape[1 + side], -1).swapaxes(2, 3)
        products: Array = centred.reshape(count, mean.shape[1], -1) + n * mean @ mean.mT
        return products


_Stacked = TypeVar("_Stacked", _SideParameters, _SampleProducts)
# Where an ascent ended, and whether the paper's stopping rule was met within 500 iterations.
_Ending = tuple[Parameters, bool]


class GradientAscent:
    """Where Algorithm 1 ends for each pair of ranks. It offers the same as a search does."""

    def __init__(
        self, moments: SampleMoments, pairs: Sequence[Ranks], ends: Sequence[_Ending] | None = None
    ) -> None:
        self._moments = moments
        self._ends = dict(zip(pairs, ends or _ascend([moments], pairs), strict=True))
        self.candidates = {
            ranks: MecmCandidate(
                ranks, moments.lags, fit.log_likelihood(moments), converged, rival_gap=None
            )
            for ranks, (fit, converged) in self._ends.items()
        }

    @classmethod
    def together(
        cls, samples: Sequence[SampleMoments], pairs: Sequence[Ranks]
    ) -> list["GradientAscent"]:
        """Run several small samples of one size at once, which is several times faster."""
        ends, count = _ascend(samples, pairs), len(pairs)
        return [cls(one, pairs, ends[i * count : (i + 1) * count]) for i, one in enumerate(samples)]

    def parameters(self, ranks: Ranks) -> Parameters:
        return self._ends[ranks][0]

    def residual_root(self, ranks: Ranks) -> Array:
        return self.parameters(ranks).residuals(self._moments.root, centred=True)


def _ascend(samples: Sequence[SampleMoments], pairs: Sequence[Ranks]) -> list[_Ending]:
    """Run every ascent. The results list the pairs of the first sample, then of the next."""
    rows, columns = (
        _joined([_starting_values(one, pairs, side) for one in samples]) for side in (0, 1)
    )
    data = _joined([_SampleProducts.of(one, len(pairs)) for one in samples])
    active = np.arange(len(samples) * len(pairs))
    d, previous = np.zeros((len(active), *samples[0].shape)), np.full(len(active), -np.inf)
    ends: dict[int, _Ending] = {}
    for iteration in range(1, _MAX_ITERATIONS + 1):
        log_likelihoods = _iterate(data, rows, columns, d, samples[0].n_residuals)
        stalled = log_likelihoods - previous < _TOLERANCE
        running = ~stalled & (iteration < _MAX_ITERATIONS)
        for index in np.flatnonzero(~running).tolist():
            ends[int(active[index])] = _parameters(rows, columns, d, index), bool(stalled[index])
        if not running.any():
            break
        previous = log_likelihoods[running]
        if not running.all():
            data, rows, columns = data[running], rows[running], columns[running]
            active, d = active[running], d[running]
    return [ends[index] for index in sorted(ends)]


def _joined(parts: Sequence[_Stacked]) -> _Stacked:
    if len(parts) == 1:
        return parts[0]
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return type(parts[0])(*map(np.concatenate, columns))


def _iterate(
    data: _SampleProducts, rows: _SideParameters, columns: _SideParameters, d: Array, n: int
) -> Array:
    """Step each block of parameters once, in place. Returns log-likelihoods less a constant."""
    _, n_rows, n_columns = d.shape
    mean_error = rows.coefficients() @ _filtered(data.means, columns.coefficients()) - d
    d += (
        rows.precision
        @ mean_error
        @ columns.precision
        / (rows.largest_precision * columns.largest_precision)
    )

    products = data.products(0, columns, d, n)
    rows.step_long_run(products)
    rows.step_covariance(products, n * n_columns)
    _move_scale(rows.sigma, columns.sigma)
    rows.clear_cached_precision()
    columns.clear_cached_precision()
    products = data.products(1, rows, d, n)
    columns.step_long_run(products)
    columns.step_covariance(products, n * n_rows)
    columns.clear_cached_precision()
    for lag in range(rows.phi.shape[1]):
        rows.step_short_run(data.products(0, columns, d, n), lag)
        _move_scale(rows.phi[:, lag], columns.phi[:, lag])
        products = data.products(1, rows, d, n)
        columns.step_short_run(products, lag)

    squares = np.einsum("sij,sji->s", columns.precision, columns.scatter(products))
    row_log_det, column_log_det = (np.linalg.slogdet(h.sigma)[1] for h in (rows, columns))
    log_likelihoods: Array = (
        -(n * (n_columns * row_log_det + n_rows * column_log_det) + squares) / 2
    )
    return log_likelihoods


def _starting_values(moments: SampleMoments, pairs: Sequence[Ranks], side: int) -> _SideParameters:
    """Take the nearest Kronecker products to the least-squares VECM, as the paper does."""
    size, count = moments.shape[side], len(pairs)
    nearest = np.array(
        [kronecker_terms(b, moments.shape)[side][0] for b in moments.unrestricted[0]]
    )
    left, singular_values, right = np.linalg.svd(nearest[-1])
    used = np.arange(size) < np.array(pairs)[:, side, None]
    parameters = _SideParameters(
        used,
        adjustment=left * singular_values * used[:, None],
        vectors=right.T * used[:, None],
        phi=np.repeat(nearest[None, :-1], count, axis=0),
        sigma=np.repeat(np.eye(size)[None], count, axis=0),
    )
    parameters.normalise()
    return parameters


def _parameters(
    rows: _SideParameters, columns: _SideParameters, d: Array, index: int
) -> Parameters:
    return Parameters(
        u1=rows.adjustment[index][:, rows.used[index]],
        u2=columns.adjustment[index][:, columns.used[index]],
        u3=rows.vectors[index][:, rows.used[index]],
        u4=columns.vectors[index][:, columns.used[index]],
        phi1=rows.phi[index].copy(),
        phi2=columns.phi[index].copy(),
        d=d[index].copy(),
        sigma1=rows.sigma[index].copy(),
        sigma2=columns.sigma[index].copy(),
    )


def _filtered(blocks: Array, filters: Array) -> Array:
    """Multiply the blocks by their filters: pairs × (blocks · size) × the other side's size."""
    count, size, _ = filters.shape
    stacked: Array = blocks @ filters.reshape(count, size, -1, size).transpose(0, 2, 3, 1)
    return stacked.reshape(count, -1, size)


def _move_scale(first: Array, second: Array) -> None:
    """Give `first` a Frobenius norm of 1 without changing the Kronecker product."""
    norms = np.linalg.norm(first, axis=(1, 2), keepdims=True) + 1e-300
    first /= norms
    second *= norms


def _largest_eigenvalue(matrices: Array) -> Array:
    # The floor makes a step 0, not 0/0, where rank 0 leaves nothing to move.
    largest: Array = np.maximum(np.linalg.eigvalsh(matrices)[:, -1, None, None], 1e-150)
    return largest

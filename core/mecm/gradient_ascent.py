"""Algorithm 1 of the paper, with the authors' step sizes, for all pairs of ranks at once.

Each block of coefficients steps by one over the largest eigenvalue of its Hessian, and Σ₁ and Σ₂
by 10⁻⁸, so they hardly leave the identity. It stops well short of a maximum, and where it stops
depends on the data's units. It is here to compare with the published results.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from core.mecm.alternation import Side
from core.mecm.candidates import MecmCandidate
from core.mecm.moments import DIFFERENCE, LEVEL, Moments
from core.mecm.parameters import Parameters, Ranks
from core.mecm.starts import kronecker_terms
from core.types import Array

_TOLERANCE = 0.01
_MAX_ITERATIONS = 500
_COVARIANCE_STEP = 1e-8


@dataclass
class _Half:
    """The rows' or the columns' parameters for each pair; the U are padded with zero columns."""

    used: NDArray[np.bool_]
    adjustment: Array
    vectors: Array
    phi: Array
    sigma: Array

    def __getitem__(self, chosen: NDArray[np.bool_]) -> "_Half":
        return _Half(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def coefficients(self) -> Array:
        """[Φ₁ … Φₚ  UU′  I], as pairs × size × (blocks · size)."""
        identity = np.broadcast_to(np.eye(self.sigma.shape[1]), self.sigma.shape)
        long_run = self.adjustment @ self.vectors.mT
        return np.concatenate([*self.phi.swapaxes(0, 1), long_run, identity], axis=2)

    def precision(self) -> Array:
        return np.linalg.inv(self.sigma).astype(np.float64, copy=False)

    def gradient(self, products: Array, block: int) -> tuple[Array, Array, Array]:
        """The gradient for one block of `coefficients`, and the two factors of its Hessian."""
        size = self.sigma.shape[1]
        start = block * size % products.shape[1]
        span = slice(start, start + size)
        precision = self.precision()
        slope = -precision @ self.coefficients() @ products[:, :, span]
        return slope, precision, products[:, span, span]

    def step_long_run(self, products: Array) -> None:
        slope, precision, levels = self.gradient(products, LEVEL)
        curvature = _largest(precision) * _largest(self.vectors.mT @ levels @ self.vectors)
        self.adjustment += slope @ self.vectors / curvature
        slope, _, _ = self.gradient(products, LEVEL)
        curvature = _largest(self.adjustment.mT @ precision @ self.adjustment) * _largest(levels)
        self.vectors += slope.mT @ self.adjustment / curvature
        self.normalise()

    def normalise(self) -> None:
        """Make the top block of the cointegrating vectors the identity, keeping UU′."""
        within = self.used[:, :, None] & self.used[:, None]
        top = np.where(within, self.vectors, np.eye(self.sigma.shape[1]))
        self.vectors = self.vectors @ np.linalg.inv(top)
        self.adjustment = self.adjustment @ top.mT

    def step_covariance(self, products: Array, count: int) -> None:
        precision = self.precision()
        slope = (precision @ self.scatter(products) @ precision - count * precision) / 2
        stepped = self.sigma + _COVARIANCE_STEP * (slope + slope.mT) / 2
        variances = np.linalg.eigvalsh(stepped)
        sound = variances[:, 0] > 1e-12 * np.abs(variances[:, -1])
        self.sigma[sound] = stepped[sound]

    def step_short_run(self, products: Array, lag: int) -> None:
        slope, precision, lagged = self.gradient(products, lag)
        self.phi[:, lag] += slope / (_largest(precision) * _largest(lagged))

    def scatter(self, products: Array) -> Array:
        coefficients = self.coefficients()
        return coefficients @ products @ coefficients.mT


class GradientAscent:
    """A candidate has `converged` if the paper's stopping rule was met within 500 iterations."""

    def __init__(self, moments: Moments, pairs: Sequence[Ranks]) -> None:
        # With the regressors' signs turned, the residual is a plain sum over the blocks.
        signs = np.array([*[-1.0] * (moments.lags + 1), 1.0])[:, None, None]
        self._moments, self._means = moments, moments.means * signs
        self._sides = [
            Side(root, moments.n_residuals, precise=False)
            for root in (moments.root * signs, moments.root.mT * signs)
        ]
        self._fits: dict[Ranks, Parameters] = {}
        converged = self._ascend(pairs)
        self.candidates = {
            ranks: MecmCandidate(
                ranks,
                moments.lags,
                self._fits[ranks].log_likelihood(moments),
                ranks in converged,
                rival_gap=None,
            )
            for ranks in pairs
        }

    def parameters(self, ranks: Ranks) -> Parameters:
        return self._fits[ranks]

    def residual_root(self, ranks: Ranks) -> Array:
        return self._fits[ranks].residuals(self._moments.root, centred=True)

    def _ascend(self, pairs: Sequence[Ranks]) -> set[Ranks]:
        rows, columns = (_projection(self._moments, pairs, side) for side in (0, 1))
        d = np.zeros((len(pairs), *self._moments.shape))
        previous = np.full(len(pairs), -np.inf)
        converged = set()
        for iteration in range(1, _MAX_ITERATIONS + 1):
            reached = self._iterate(rows, columns, d)
            stalled = reached - previous < _TOLERANCE
            done = stalled | (iteration == _MAX_ITERATIONS)
            previous = reached[~done]
            if done.any():
                converged |= {pairs[index] for index in np.flatnonzero(stalled).tolist()}
                for index in np.flatnonzero(done).tolist():
                    self._fits[pairs[index]] = _parameters(rows, columns, d, index)
                pairs = [ranks for ranks, over in zip(pairs, done, strict=True) if not over]
                rows, columns, d = rows[~done], columns[~done], d[~done]
            if not pairs:
                break
        return converged

    def _iterate(self, rows: _Half, columns: _Half, d: Array) -> Array:
        """One pass over the blocks, in place; returns the log-likelihoods less their constant."""
        n, (n_rows, n_columns) = self._moments.n_residuals, self._moments.shape
        mean_error = rows.coefficients() @ _filtered(self._means, columns.coefficients()) - d
        left, right = rows.precision(), columns.precision()
        d += left @ mean_error @ right / (_largest(left) * _largest(right))

        products = self._products(0, columns, d)
        rows.step_long_run(products)
        rows.step_covariance(products, n * n_columns)
        _move_scale(rows.sigma, columns.sigma)
        products = self._products(1, rows, d)
        columns.step_long_run(products)
        columns.step_covariance(products, n * n_rows)
        for lag in range(self._moments.lags):
            rows.step_short_run(self._products(0, columns, d), lag)
            _move_scale(rows.phi[:, lag], columns.phi[:, lag])
            products = self._products(1, rows, d)
            columns.step_short_run(products, lag)

        squares = np.einsum("sii->s", np.linalg.solve(columns.sigma, columns.scatter(products)))
        row_log_det, column_log_det = (np.linalg.slogdet(h.sigma)[1] for h in (rows, columns))
        reached: Array = -(n * (n_columns * row_log_det + n_rows * column_log_det) + squares) / 2
        return reached

    def _products(self, side: int, other: _Half, d: Array) -> Array:
        """Σ_t of the cross-products of the blocks, less D, filtered by the other side."""
        filters = np.linalg.solve(np.linalg.cholesky(other.sigma), other.coefficients())
        means = np.repeat(self._means[None], len(d), axis=0)
        means[:, DIFFERENCE] -= d
        mean = _filtered(means.mT if side else means, filters)
        centred = self._sides[side].moments(filters) * filters.shape[1]
        products: Array = self._moments.n_residuals * (centred + mean @ mean.mT)
        return products


def _projection(moments: Moments, pairs: Sequence[Ranks], side: int) -> _Half:
    """The nearest Kronecker products to the least-squares VECM (Chen, Xiao and Yang)."""
    size, count = moments.shape[side], len(pairs)
    nearest = np.array(
        [kronecker_terms(b, moments.shape)[side][0] for b in moments.unrestricted[0]]
    )
    left, strengths, right = np.linalg.svd(nearest[-1])
    used = np.arange(size) < np.array(pairs)[:, side, None]
    half = _Half(
        used,
        adjustment=left * strengths * used[:, None],
        vectors=right.T * used[:, None],
        phi=np.repeat(nearest[None, :-1], count, axis=0),
        sigma=np.repeat(np.eye(size)[None], count, axis=0),
    )
    half.normalise()
    return half


def _parameters(rows: _Half, columns: _Half, d: Array, index: int) -> Parameters:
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
    """The blocks times their filters' transposes, stacked: pairs × (blocks · size) × other size."""
    count, size, _ = filters.shape
    stacked: Array = blocks @ filters.reshape(count, size, -1, size).transpose(0, 2, 3, 1)
    return stacked.reshape(count, -1, size)


def _move_scale(first: Array, second: Array) -> None:
    """Give `first` a Frobenius norm of 1 without changing the Kronecker product."""
    norms = np.linalg.norm(first, axis=(1, 2), keepdims=True) + 1e-300
    first /= norms
    second *= norms


def _largest(matrices: Array) -> Array:
    # The floor makes a step 0, not 0/0, where rank 0 leaves nothing to move.
    largest: Array = np.maximum(np.linalg.eigvalsh(matrices)[:, -1, None, None], 1e-150)
    return largest

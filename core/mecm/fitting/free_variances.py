"""The paper's coefficients with unlike errors, for tables too large for free dynamics.

Each column of the table (each country, say) gets its own covariance among the rows, or each row
among the columns. That frees every cell's variance. The errors are Σ = B(Σ₁ ⊗ Σ₂)B′, where B is
block diagonal and is estimated once, from the residuals of a Kronecker fit. Given B, the likelihood
is maximised by generalised least squares, starting from the Kronecker maxima.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from core.mecm.fitting.free_parameters import FreeParameters
from core.mecm.fitting.moments import SampleMoments, kronecker_whitening
from core.mecm.fitting.parameters import Parameters, Ranks
from core.mecm.fitting.weighted_kronecker import Factor, KroneckerTerm, improve
from core.mecm.selection.candidates import MecmCandidate
from core.types import Array

# The iteration stops when a sweep gains less than this in the log-likelihood.
_TOLERANCE = 0.01
_MAX_SWEEPS = 200


class WeightedFits:
    """The fits under free variances, which `candidates` lists by pair of ranks.

    B comes from the residuals of `reference`. Taking that fit under the null hypothesis keeps the
    noise in B from favouring larger ranks.
    """

    def __init__(self, moments: SampleMoments, reference: Parameters) -> None:
        self._whole, self._moments = moments, moments.searched
        self._equaliser = _equaliser(reference.residuals(moments.root, centred=True), moments)
        flat = self._moments.root.reshape(len(self._moments.root), -1)
        self._regressors, self._changes = np.split(flat, [-moments.n_series], axis=1)
        self._fits: dict[Ranks, _WeightedFit] = {}
        self.candidates: dict[Ranks, MecmCandidate] = {}

    def fit(self, start: Parameters) -> None:
        """Maximise the likelihood at the ranks of the Kronecker fit `start`."""
        terms = [
            KroneckerTerm(Factor(rows), Factor(columns))
            for rows, columns in zip(start.phi1, start.phi2, strict=True)
        ]
        if min(start.ranks):
            terms.append(KroneckerTerm(_factor(start.u1, start.u3), _factor(start.u2, start.u4)))
        regressors = self._regressors[:, : len(terms) * self._moments.n_series]
        products, cross = regressors.T @ regressors, self._changes.T @ regressors
        previous = -np.inf
        for _ in range(_MAX_SWEEPS):
            coefficients = np.hstack([cross[:, :0], *(term.matrix for term in terms)])
            residuals = self._changes - regressors @ coefficients.T
            whitener = self._whitener(residuals)
            log_likelihood = self._moments.n_residuals * (
                np.linalg.slogdet(whitener)[1] - len(whitener) / 2 * np.log(2 * np.pi * np.e)
            )
            if converged := bool(log_likelihood - previous < _TOLERANCE):
                break
            previous = log_likelihood
            improve(terms, whitener.T @ whitener, products, cross)
        self._fits[start.ranks] = _WeightedFit(terms, residuals, whitener)
        self.candidates[start.ranks] = MecmCandidate(
            start.ranks, self._whole.lags, float(log_likelihood), converged, rival_gap=None
        )

    def parameters(self, ranks: Ranks) -> FreeParameters:
        fit, moments = self._fits[ranks], self._moments
        size, (n_rows, n_columns) = moments.n_series, moments.shape
        u3, u4, alpha = np.empty((n_rows, 0)), np.empty((n_columns, 0)), np.empty((size, 0))
        if min(ranks):
            rows, columns = fit.terms[-1].rows, fit.terms[-1].columns
            u3 = np.eye(n_rows) if rows.vectors is None else rows.vectors
            u4 = np.eye(n_columns) if columns.vectors is None else columns.vectors
            alpha = np.kron(rows.loadings, columns.loadings).astype(np.float64)
        gamma = np.reshape([term.matrix for term in fit.terms[: moments.lags]], (-1, size, size))
        root = np.linalg.inv(fit.whitener)
        # The correlations are the model's, and each cell's variance is exactly its residuals'.
        variances = np.sum(fit.residuals**2, axis=0) / moments.n_residuals
        root *= np.sqrt(variances / np.sum(root**2, axis=1))[:, None]
        model = FreeParameters(u3, u4, alpha, gamma, np.zeros(moments.shape), root @ root.T)
        model = replace(model, d=model.residuals(moments.means[None])[0])
        if moments is self._whole:
            return model
        slopes = model.residuals(self._whole.lags_cleared[1], centred=True)
        return replace(model, gamma=slopes.reshape(-1, size, size).mT)

    def residual_root(self, ranks: Ranks) -> Array:
        """Return the residuals times B⁻¹, whose covariance is taken to be a Kronecker product."""
        return self._equalised(self._fits[ranks].residuals)

    def _equalised(self, residuals: Array) -> Array:
        equalised: Array = residuals @ self._equaliser.T
        return equalised.reshape(-1, *self._moments.shape)

    def _whitener(self, residuals: Array) -> Array:
        """Return Σ^(−½) for the likeliest Σ₁ and Σ₂."""
        root = self._equalised(residuals) / np.sqrt(self._moments.n_residuals)
        whitener: Array = np.kron(*kronecker_whitening(root)) @ self._equaliser
        return whitener


@dataclass(frozen=True)
class _WeightedFit:
    """`terms` are the lags and then the levels, and `residuals` is pseudo-observations × N."""

    terms: list[KroneckerTerm]
    residuals: Array
    whitener: Array


def equal_variances_p_value(moments: SampleMoments, fitted: Parameters) -> float:
    """Test that all columns share one covariance among the rows up to scale, and the reverse.

    This is Box's M test on the whitened residuals, for each side, with Bonferroni's correction.
    """
    residuals = fitted.residuals(moments.root, centred=True) / np.sqrt(moments.n_residuals)
    # Symmetric roots of the correlations keep each whitened cell close to its own series.
    left, right = (_symmetric_whitener(sigma) for sigma in (fitted.sigma1, fitted.sigma2))
    white = left @ residuals @ right.T
    n = moments.n_residuals - moments.partialled
    p_values = []
    for side in (white, white.mT):
        size, groups = side.shape[1:]
        correction = 1 - (2 * size**2 + 3 * size - 1) * (groups + 1) / (6 * (size + 1) * groups * n)
        statistic = -n * correction * np.linalg.slogdet(_column_covariances(side))[1].sum()
        p_values.append(chdtrc(_further_parameters(size, groups), max(statistic, 0)))
    return float(min(2 * min(p_values), 1))


def _equaliser(residual_root: Array, moments: SampleMoments) -> Array:
    """Return B⁻¹ as N × N, for own covariances of the columns or of the rows, as AIC prefers."""
    n, (n_rows, n_columns) = moments.n_residuals, moments.shape
    root = residual_root / np.sqrt(n)
    left, right = kronecker_whitening(root)
    choices = []
    for side, whitener, axes in ((root, left, "jik,jl->ijkl"), (root.mT, right, "ijl,ik->ijkl")):
        size, groups = side.shape[1:]
        variances, directions = np.linalg.eigh(_column_covariances(whitener @ side))
        blocks = (directions / np.sqrt(variances)[:, None]) @ directions.mT @ whitener
        equaliser = np.einsum(axes, blocks, np.eye(groups)).reshape(n_rows * n_columns, -1)
        equalised = (root.reshape(len(root), -1) @ equaliser.T).reshape(root.shape)
        log_det = np.linalg.slogdet(np.kron(*kronecker_whitening(equalised)) @ equaliser)[1]
        choices.append((n * log_det - _further_parameters(size, groups), equaliser))
    best: Array = max(choices, key=lambda choice: choice[0])[1]
    return best


def _column_covariances(root: Array) -> Array:
    """Return each column's covariance among the rows, as columns × rows × rows."""
    by_column = root.transpose(2, 1, 0)
    return by_column @ by_column.mT


def _further_parameters(size: int, groups: int) -> int:
    """Count what own covariances of `groups` vectors add to one that they share up to scale."""
    return (groups - 1) * (size * (size + 1) // 2 - 1)


def _symmetric_whitener(sigma: Array) -> Array:
    deviations = np.sqrt(np.diag(sigma))
    variances, directions = np.linalg.eigh(sigma / np.outer(deviations, deviations))
    whitener: Array = (directions / np.sqrt(variances)) @ directions.T / deviations
    return whitener


def _factor(adjustment: Array, vectors: Array) -> Factor:
    is_full_rank = vectors.shape[0] == vectors.shape[1]
    return Factor(adjustment @ vectors.T) if is_full_rank else Factor(adjustment, vectors)

"""Does the Kronecker structure fit? A likelihood ratio against the unrestricted VECM."""

from dataclasses import dataclass
from math import prod

import numpy as np
from scipy.special import chdtrc, digamma

from core.mecm.diagnostics.misfit_parts import MecmMisfitParts
from core.mecm.fitting.alternation import SideRegression
from core.mecm.fitting.free_parameters import regression_triangle
from core.mecm.fitting.moments import SampleMoments
from core.mecm.fitting.parameters import Parameters
from core.mecm.selection.candidates import parameter_count
from core.mecm.selection.null_distributions import first_relation_p_value

# The level of each of the two tests, so that a true structure is doubted about 1% of the time.
KRONECKER_LEVEL = 0.005


@dataclass(frozen=True)
class MecmKroneckerCheck:
    """The likelihood ratio against the unrestricted VECM with the same number of relations."""

    free_vectors: bool
    """False in a short sample: the VECM then keeps the fitted cointegrating vectors."""
    unrestricted_log_likelihood: float
    statistic: float
    """The ratio, with Bartlett's correction."""
    degrees_of_freedom: int
    p_value: float
    more_relations_p_value: float | None
    """Johansen's maximum-eigenvalue test of that many relations; null at full rank."""
    parts: MecmMisfitParts | None = None
    """Which part does not split into rows and columns. Null beyond 100 series, and beyond 64 unless
    one of the two tests above rejects."""

    @property
    def finds_more_relations(self) -> bool:
        p_value = self.more_relations_p_value
        return p_value is not None and p_value < KRONECKER_LEVEL

    @property
    def finds_other_relations(self) -> bool:
        p_value = self.parts.relations if self.parts else None
        return p_value is not None and p_value < KRONECKER_LEVEL

    @property
    def relations_misfit(self) -> bool:
        """Whether the data hold relations that do not split into rows and columns."""
        return self.finds_more_relations or self.finds_other_relations

    @property
    def misfit(self) -> bool:
        return self.p_value < KRONECKER_LEVEL or self.finds_more_relations


def check_kronecker(moments: SampleMoments, fitted: Parameters) -> MecmKroneckerCheck | None:
    """Test the fit against the unrestricted VECM with the same number of relations.

    At equal ranks the ratio is asymptotically χ², with or without unit roots. Returns None for a
    single row or column, where nothing is restricted, and if the sample is too short for the VECM.
    """
    n, size, rank = moments.n_residuals, moments.n_series, prod(fitted.ranks)
    if min(moments.shape) == 1 or n - moments.partialled + 1 < moments.means.size + size:
        return None
    vecm = SideRegression(moments.root.reshape(len(moments.root), -1, size, 1), n, precise=True)
    _, log_dets = vecm.regress(np.ones((2, 1, moments.lags + 2, 1)), np.array([rank, rank + 1]))
    # A relation that mixes rows and columns is invisible at equal ranks: Johansen's λ-max sees it.
    n_effective = n - moments.partialled
    max_eigenvalue = (n_effective - (moments.lags + 1) * size) * max(
        float(log_dets[0] - log_dets[1]), 0.0
    )
    more_relations = (
        first_relation_p_value(max_eigenvalue, (1, size - rank), moments.slow)
        if rank < size
        else None
    )

    restricted = parameter_count(moments, fitted.ranks)
    restricted += sum(side * (side + 1) // 2 for side in moments.shape) - 1
    # The coefficients in each of the VECM's equations, besides the constant.
    regressors = np.full(size, moments.lags * size + rank)
    # In a shorter sample a free β finds spurious relations that no correction accounts for.
    free_vectors = 2 * n >= size**2 or rank in (0, size)
    if free_vectors:
        log_det = log_dets[0]
        regressors[size - rank :] += size - rank
    else:
        log_det = _log_det_given_vectors(moments, fitted)
        restricted -= sum(
            r * (side - r) for r, side in zip(fitted.ranks, moments.shape, strict=True)
        )
    unrestricted = float(-n / 2 * (size * (1 + np.log(2 * np.pi)) + log_det))
    degrees_of_freedom = int(regressors.sum()) + size * (size + 1) // 2 - restricted
    # Bartlett's correction: the ratio's mean follows from E ln|Σ̂| for a Wishart matrix.
    wishart_degrees = n_effective - regressors - np.arange(size)
    null_mean = (
        -n * np.sum(digamma(wishart_degrees / 2) + np.log(2 / n))
        - size * moments.partialled
        - restricted
    )
    statistic = float(
        2 * max(unrestricted - fitted.log_likelihood(moments), 0.0) * degrees_of_freedom / null_mean
    )
    p_value = float(chdtrc(degrees_of_freedom, statistic))
    return MecmKroneckerCheck(
        free_vectors, unrestricted, statistic, degrees_of_freedom, p_value, more_relations
    )


def _log_det_given_vectors(moments: SampleMoments, fitted: Parameters) -> float:
    """ln|Σ̂| from least squares of ΔY_t on its lags and the fitted relations."""
    triangle = regression_triangle(moments, fitted.u3, fitted.u4)
    deviations = np.diag(triangle)[-moments.n_series :]
    return float(np.log(deviations**2 / moments.n_residuals).sum())

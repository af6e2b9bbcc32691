"""Does the Kronecker structure fit? A likelihood ratio against the unrestricted VECM."""

from dataclasses import dataclass
from math import prod

import numpy as np
from scipy.special import chdtrc, digamma

from core.mecm.alternation import Side
from core.mecm.candidates import Candidate, count_parameters
from core.mecm.limits import first_relation_p_value
from core.mecm.moments import Moments

# For each of the two tests, so that a true structure is doubted about 1% of the time.
KRONECKER_LEVEL = 0.005


@dataclass(frozen=True)
class KroneckerCheck:
    """Against the VECM of rank r₁r₂ with free α, β, Φ and Σ. A small `p_value` is a bad fit.

    A small `more_relations_p_value` says that this VECM needs a higher rank.
    """

    unrestricted_log_likelihood: float
    statistic: float
    degrees_of_freedom: int
    p_value: float
    more_relations_p_value: float | None

    @property
    def finds_more_relations(self) -> bool:
        p_value = self.more_relations_p_value
        return p_value is not None and p_value < KRONECKER_LEVEL

    @property
    def misfit(self) -> bool:
        return self.p_value < KRONECKER_LEVEL or self.finds_more_relations


def check_kronecker(moments: Moments, fitted: Candidate) -> KroneckerCheck | None:
    """None where the structure restricts nothing, or the sample is too short for the VECM.

    At equal ranks the ratio is asymptotically χ², unit roots or not.
    """
    n, size, rank = moments.n_residuals, moments.n_series, prod(fitted.ranks)
    if min(moments.shape) == 1 or n < moments.means.size + size:
        return None
    vector = Side(moments.root.reshape(len(moments.root), -1, size, 1), n, precise=True)
    _, log_det = vector.regress(np.ones((2, 1, moments.lags + 2, 1)), np.array([rank, rank + 1]))
    unrestricted = float(-n / 2 * (size * (1 + np.log(2 * np.pi)) + log_det[0]))

    coefficients = rank * (2 * size - rank) + moments.lags * size**2
    restricted = count_parameters(moments.shape, fitted.ranks, moments.lags)
    restricted += sum(side * (side + 1) // 2 for side in moments.shape) - 1
    freedom = coefficients + size * (size + 1) // 2 - restricted
    # Bartlett's correction: the ratio's mean follows from E ln|Σ̂| for a Wishart matrix.
    wishart = n - 1 - coefficients / size - np.arange(size)
    mean = -n * np.sum(digamma(wishart / 2) + np.log(2 / n)) - size - restricted
    statistic = float(2 * max(unrestricted - fitted.log_likelihood, 0.0) * freedom / mean)
    p_value = float(chdtrc(freedom, statistic))

    # A relation that mixes rows and columns is invisible at equal ranks: Johansen's λ-max sees it.
    largest = (n - 1 - (moments.lags + 1) * size) * max(float(log_det[0] - log_det[1]), 0.0)
    more = first_relation_p_value(largest, (1, size - rank)) if rank < size else None
    return KroneckerCheck(unrestricted, statistic, freedom, p_value, more)

"""Choose how much of the model, besides the relations, is to split into rows and columns."""

from typing import Literal

from core.mecm.diagnostics.kronecker_check import KRONECKER_LEVEL, check_kronecker
from core.mecm.fitting.free_variances import equal_variances_p_value
from core.mecm.fitting.moments import SampleMoments
from core.mecm.fitting.parameters import Parameters

Dynamics = Literal["kronecker", "free", "free_variances"]

# The null distributions of the test under free dynamics were simulated up to this many series.
MOST_FREE_SERIES = 64
# A weighted fit solves equations in as many unknowns as the square of the table's longer side.
LONGEST_WEIGHTED_SIDE = 32
# Free dynamics are taken only with this many residuals for each series and block of the data. In
# shorter samples their N² coefficients cost more power than the unlike errors do.
_RESIDUALS_FOR_FREE = 2.5


def choose_dynamics(moments: SampleMoments, fitted: Parameters) -> Dynamics:
    """Keep the paper's dynamics unless the residuals of its fit reject them."""
    if min(moments.shape) == 1:
        return "kronecker"
    if can_carry_free(moments.n_residuals - moments.partialled, moments.n_series, moments.lags):
        check = check_kronecker(moments, fitted)
        return "free" if check and check.p_value < KRONECKER_LEVEL else "kronecker"
    if max(moments.shape) > LONGEST_WEIGHTED_SIDE:
        return "kronecker"
    unequal = equal_variances_p_value(moments, fitted) < KRONECKER_LEVEL
    return "free_variances" if unequal else "kronecker"


def can_carry_free(n_residuals: int, n_series: int, lags: int) -> bool:
    is_long_enough = n_residuals >= _RESIDUALS_FOR_FREE * (lags + 2) * n_series
    return is_long_enough and n_series <= MOST_FREE_SERIES

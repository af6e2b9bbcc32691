"""The options, the settings that they come to, and the sizes of data that they need."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import MinLen

from core.automatic import Auto
from core.declarations import Count, Positive
from core.options import SharedOptions

Arrangement = Literal["as_given", "from_data"]
Method = Literal["pooled_score", "ratio"]
Estimator = Literal[
    "penalised_likelihood", "limited_information", "yule_walker", "reduced_equations"
]

_USUAL_MAX_BANDWIDTH = 10
# The likelihood holds a few square matrices of side 4k + 2 for each row: 2 GB at this many values.
_MOST_ROW_MATRIX_VALUES = 50_000_000


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The first of `methods` chooses the bandwidth of the fit, unless `bandwidth` fixes it."""

    max_bandwidth: int
    kept_equations: int
    methods: tuple[Method, ...] = ("pooled_score",)
    bandwidth: int | None = None
    estimator: Estimator = "penalised_likelihood"
    equations: int = 1
    ratio_constant: float = 3.0
    reweight: bool = True
    # Of the seasonal pattern to remove.
    period: int = 1
    arrangement: Arrangement = "as_given"


@dataclass(frozen=True, kw_only=True)
class Options(SharedOptions):
    methods: Annotated[Sequence[Method], MinLen(1)] = ("pooled_score", "ratio")
    max_bandwidth: Positive | None = None
    bandwidth: Count | None = None
    estimator: Estimator = "penalised_likelihood"
    equations: Positive = 1
    ratio_constant: float = 3.0
    kept_equations: Positive | None = None
    reweight: bool = True
    holdout: Count = 0
    seasons: Positive | Auto | None = None
    arrangement: Arrangement = "as_given"

    def settings(self, shape: tuple[int, ...]) -> Settings:
        n_obs, n_series = shape
        # Every holdout step must be able to use the same settings.
        shortest = n_obs - self.holdout
        usual = default_max_bandwidth(shortest - self.equations + 1, n_series)
        return Settings(
            max_bandwidth=self.max_bandwidth or max(usual, self.bandwidth or 0),
            methods=tuple(self.methods),
            bandwidth=self.bandwidth,
            estimator=self.estimator,
            equations=self.equations,
            ratio_constant=self.ratio_constant,
            kept_equations=self.kept_equations or default_kept_equations(shortest, n_series),
            reweight=self.reweight,
            period=self.seasons if isinstance(self.seasons, int) else 1,
            arrangement=self.arrangement,
        )


def locations_needed(bandwidth: int) -> int:
    """A row has 4k + 1 coefficients and one equation for each location; a test needs one more.

    Further Yule–Walker equations do not help: in the population they repeat the first.
    """
    return 4 * bandwidth + 2


def observations_needed(bandwidth: int) -> int:
    return 4 * bandwidth + 12


def widest_bandwidth(n_obs: int, n_series: int) -> int:
    """The largest bandwidth for which there are enough locations and observations."""
    return min((n_series - locations_needed(0)) // 4, (n_obs - observations_needed(0)) // 4)


def affordable_bandwidth(n_obs: int, n_series: int) -> int:
    """The widest bandwidth that is tried unasked. It binds beyond some 20,000 locations."""
    side = math.isqrt(_MOST_ROW_MATRIX_VALUES // n_series)
    return min(widest_bandwidth(n_obs, n_series), (side - 2) // 4)


def default_max_bandwidth(n_obs: int, n_series: int) -> int:
    """The paper's 10 where the data allow it, with two observations for each coefficient."""
    return max(1, min(_USUAL_MAX_BANDWIDTH, affordable_bandwidth(n_obs, n_series), n_obs // 8))


def default_kept_equations(n_obs: int, n_series: int) -> int:
    """The paper's dᵢ."""
    return min(n_series, math.floor(math.pow(max(n_obs, 1), 0.495)))

"""How many locations and observations a model needs, and the largest one that is tried unasked."""

import math
from dataclasses import dataclass

_USUAL_MAX_BANDWIDTH = 10
# The likelihood holds a few square matrices for each row, with a side for each of the row's
# variables. This many values in one of them come to about 2 GB in all.
_MOST_ROW_MATRIX_VALUES = 50_000_000
# The automatic choice covers two weeks of daily data and a year of monthly data.
_MOST_LAGS, _MOST_FACTORS = 14, 8
_OBSERVATIONS_PER_LAG, _OBSERVATIONS_PER_DRIVER_TERM = 40, 5
# Work grows with the locations times the cube of the lags, and memory with the values times the
# lags. These bounds allow 14 lags up to 72 locations, 5 at 1,000, and 1 beyond 25,000.
_MOST_LOCATIONS_BY_CUBED_LAGS, _MOST_LAGGED_VALUES = 200_000, 20_000_000


@dataclass(frozen=True)
class Dynamics:
    """The number of lags in the band, and the number of common drivers."""

    lags: int = 1
    factors: int = 0

    @property
    def memory(self) -> int:
        """The number of past observations in an equation. The drivers have one more lag than the
        bands, since a driver is seen only through series that also carry their own past."""
        return self.lags + 1 if self.factors else self.lags


PAPERS_DYNAMICS = Dynamics(lags=1, factors=0)


def locations_needed(bandwidth: int) -> int:
    """A row has 4k + 1 coefficients and one equation for each location; a test needs one more.

    Further Yule–Walker equations do not help: in the population they repeat the first.
    """
    return 4 * bandwidth + 2


def locations_for_factors(factors: int) -> int:
    """A factor model is identified if its locations hold two separate sets as large as the number
    of factors, and one more. One further location leaves something for a band."""
    return 2 * factors + 2


def observations_needed(bandwidth: int, dynamics: Dynamics) -> int:
    """One for each of a row's instruments, for each of the drivers' terms and for each observation
    that starts the lags, with 6 to spare. For the paper's model that is 4k + 12."""
    drivers_terms = dynamics.factors * (dynamics.memory + 1)
    return (4 * bandwidth + 5) * dynamics.lags + drivers_terms + dynamics.memory + 6


def widest_bandwidth(n_obs: int, n_series: int, dynamics: Dynamics) -> int:
    """The largest bandwidth for which there are enough locations and observations."""
    by_observations = (n_obs - observations_needed(0, dynamics)) // (4 * dynamics.lags)
    return min((n_series - locations_needed(0)) // 4, by_observations)


def affordable_bandwidth(n_obs: int, n_series: int, dynamics: Dynamics) -> int:
    """The widest bandwidth that is tried unasked. With one lag, memory limits it only beyond some
    20,000 locations."""
    side = math.isqrt(_MOST_ROW_MATRIX_VALUES // n_series) // dynamics.lags
    return min(widest_bandwidth(n_obs, n_series, dynamics), (side - 2) // 4)


def default_max_bandwidth(n_obs: int, n_series: int, dynamics: Dynamics) -> int:
    """The paper's 10 where the data allow it, with two observations for each coefficient."""
    affordable = affordable_bandwidth(n_obs, n_series, dynamics)
    return max(1, min(_USUAL_MAX_BANDWIDTH, affordable, n_obs // (8 * dynamics.lags)))


def most_lags(n_obs: int, n_series: int, factors: int) -> int:
    """The limit of the automatic choice beside this many drivers."""
    by_drivers = n_obs // (_OBSERVATIONS_PER_DRIVER_TERM * factors) - 2 if factors else _MOST_LAGS
    by_work = int(math.cbrt(_MOST_LOCATIONS_BY_CUBED_LAGS / n_series))
    by_memory = _MOST_LAGGED_VALUES // (n_obs * n_series)
    return max(1, min(_MOST_LAGS, n_obs // _OBSERVATIONS_PER_LAG, by_drivers, by_work, by_memory))


def most_factors(n_obs: int, n_series: int, lags: int) -> int:
    """The limit of the automatic choice. Each driver has a term for each lag, and two more."""
    by_observations = n_obs // (_OBSERVATIONS_PER_DRIVER_TERM * (lags + 2))
    return min(_MOST_FACTORS, (n_series - locations_for_factors(0)) // 2, by_observations)

"""Forecasts of time and memory, from the shape of the data and the options alone."""

from dataclasses import dataclass

from core.automatic import is_automatic
from core.johansen.diagnostics.recovery import CANDIDATES_ABOVE, CANDIDATES_BELOW
from core.johansen.fitting.restrictions import BARTLETT_DRAWS, MOST_TESTED_SERIES
from core.johansen.options import Options
from core.johansen.selection.bootstrap import BIAS_CORRECTED, DRAWS_PER_ROUND, PILOT_DRAWS
from core.johansen.selection.bootstrap_tests import count_rounds
from core.johansen.selection.methods import Method, is_bootstrap
from core.johansen.simulation.design import Design
from core.selection import placebo
from worker.models.base import Cost, Resampling

# Bootstraps that take longer than this are spread over workers.
_SPREAD_SECONDS = 2.0
_USUAL_LAGS = 1
# The usual number of rows in `sensitivity`.
_NEIGHBOURS = 3
# A test that accepts stops early, when only its outcome is wanted.
_SHARE_OF_DRAWS = 0.5
# The union bootstrap stops early whatever the outcome.
_UNION_DRAWS = 200
# The iterative fit under restrictions on each relation, for up to 6 series.
_RELATIONS_SECONDS = 0.3
# The usual rounds of placebos in an estimate, and where only the outcome is wanted.
_PRECISE_PLACEBO_ROUNDS, _PLACEBO_ROUNDS = 6, 2


def estimate_cost(shape: tuple[int, ...], options: Options) -> Cost:
    return Workload(shape, options).estimate()


def recovery_seconds(shape: tuple[int, ...], options: Options) -> float:
    candidates = min(shape[1], CANDIDATES_BELOW + CANDIDATES_ABOVE) + 1
    return candidates * Workload(shape, options).recovery()


def replication_cost(design: Design, options: Options) -> Cost:
    return Workload(design.shape, options).replication()


@dataclass(frozen=True)
class Workload:
    """The work of one request. The private methods give the seconds that each step takes."""

    shape: tuple[int, ...]
    options: Options

    def estimate(self) -> Cost:
        if self._is_too_short:
            return Cost(0, 0)
        n_obs, n_series = self.shape
        checks = 1.2e-2 + 6e-7 * n_obs * n_series + 2e-4 * n_series
        seconds = checks + self._lag_choice() + 4 * self._fit() + self._series_tests()
        if (self.options.restrictions or {}).get("relations"):
            seconds += _RELATIONS_SECONDS * max(1, n_series / 6) ** 2
        if n_series <= placebo.MOST_SERIES or self.options.requires_placebo(n_series):
            seconds += self._placebo(_PRECISE_PLACEBO_ROUNDS)
        if self.resampling() is None:
            seconds += self._round() * count_rounds(self.options.draws_for(self.shape))
        return Cost(seconds + _NEIGHBOURS * self.quick_estimate(), self._memory())

    def resampling(self) -> Resampling | None:
        """The bootstraps' rounds, if they take long enough to be spread over the workers."""
        rounds = count_rounds(self.options.draws_for(self.shape))
        if rounds * self._round() <= _SPREAD_SECONDS:
            return None
        return Resampling(rounds, self._round())

    def quick_estimate(self) -> float:
        """The seconds for one row of `sensitivity`."""
        draws = self.options.quick_draws_for(self.shape)
        return 2 * self._regression(self._lags) + self._method(self.options.headline_method, draws)

    def recovery(self) -> float:
        """The seconds for one draw of `confidence` at one candidate."""
        has_placebo = self.options.requires_placebo(self.shape[1])
        return self.quick_estimate() + (self._placebo(_PLACEBO_ROUNDS) if has_placebo else 0)

    def replication(self) -> Cost:
        if self._is_too_short:
            return Cost(0, 0)
        n_obs, n_series = self.shape
        draws = self.options.draws_for(self.shape)
        seconds = 1.2e-3 + 1e-7 * n_obs * n_series + self._regression(self._lags)
        if is_automatic(self.options, "outliers"):
            seconds += 2e-3 + 4e-7 * n_obs * n_series
        if self.options.lags is None:
            seconds += self._lag_choice()
        seconds += sum(self._method(method, draws) for method in self.options.methods_to_run)
        if self.options.requires_placebo(n_series):
            seconds += self._placebo(_PLACEBO_ROUNDS)
        return Cost(seconds, self._memory())

    @property
    def _is_too_short(self) -> bool:
        """Whether the checks will refuse the request. They say why more clearly than a limit."""
        return self.shape[0] < self.options.specification().fewest_observations(self.shape[1])

    @property
    def _lags(self) -> int:
        if self.options.lags is None:
            return min(_USUAL_LAGS, self.options.lag_limit(self.shape))
        return self.options.lags

    def _width(self, lags: int) -> int:
        """The number of variables in the regression."""
        return self.options.specification(lags).n_regressors(self.shape[1]) + self.shape[1]

    def _regression(self, lags: int) -> float:
        return 2e-4 + self._factor(lags) + 2e-8 * self.shape[0] * self.shape[1]

    def _draw(self, lags: int) -> float:
        return 1e-5 + self._factor(lags) + 3.5e-8 * self.shape[0] * self.shape[1]

    def _factor(self, lags: int) -> float:
        width = self._width(lags)
        products = self.shape[0] * (2e-9 * width + 2e-11 * width**2)
        return products + 3e-8 * width**2 + 3e-11 * width**3

    def _lag_choice(self) -> float:
        most = self.options.lag_limit(self.shape)
        return (
            self._regression(most) + 6e-4 + (most + 1) * (3e-5 + 1.5e-11 * self._width(most) ** 3)
        )

    def _fit(self) -> float:
        """One fit, with the eigenvalues of its companion matrix."""
        width = self._width(self._lags)
        return 3e-4 + self._draw(self._lags) + 2e-7 * width**2 + 1e-10 * width**3

    def _series_tests(self) -> float:
        draws = min(self.options.draws_for(self.shape), BARTLETT_DRAWS)
        if not draws or self.shape[1] > MOST_TESTED_SERIES:
            return 0
        return self._fit() + (PILOT_DRAWS + draws) * self._draw(self._lags)

    def _placebo(self, rounds: int) -> float:
        """The placebo tests, with so many rounds of draws in all."""
        n_obs, n_series = self.shape
        values = n_series * placebo.count_cosines(n_obs, n_series)
        draw = 2e-6 + values * (1.2e-8 + 1e-10 * n_series) + 1e-7 * n_series**2
        return 4e-4 + 5e-8 * n_obs * n_series + rounds * placebo.DRAWS_PER_ROUND * draw

    def _ranks(self, method: Method) -> float:
        """How many ranks a bootstrap tests, which only the data can tell."""
        n_series = self.shape[1]
        return min(n_series, 2) if method in BIAS_CORRECTED else (n_series + 1) / 2

    def _round(self) -> float:
        """One round of draws of every bootstrap."""
        selector = self.options.selector(self.options.draws_for(self.shape) or 1)
        shares = {
            kind: selector.draws_of(kind) / selector.draws for kind in self.options.bootstraps
        }
        ranks = sum(share * self._ranks(kind) for kind, share in shares.items())
        return ranks * DRAWS_PER_ROUND * self._draw(self._lags)

    def _method(self, method: Method, draws: int) -> float:
        if not (is_bootstrap(method) and draws):
            return 6e-5 + 3e-6 * self.shape[1]
        draw, draws = self._draw(self._lags), self.options.selector(draws).draws_of(method)
        made = _SHARE_OF_DRAWS * draws
        if method == "union_bootstrap":
            made = min(made, _UNION_DRAWS)
        return self._ranks(method) * (self._fit() + (PILOT_DRAWS + made) * draw)

    def _memory(self) -> float:
        n_obs, n_series = self.shape
        width = self._width(max(self._lags + 1, self.options.lag_limit(self.shape)))
        draws = self.options.draws_for(self.shape) * len(self.options.bootstraps)
        # Measured with tests/memory.py. The first is the placebo's transform of an awkward length.
        per_observation = max(80 + 4 * n_series, 13.5 * n_series)
        return 5e7 + 8 * (n_obs * per_observation + 8 * width**2 + 3 * draws * n_series)

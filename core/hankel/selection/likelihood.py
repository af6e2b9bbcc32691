"""The recommended method (ours): the order with the best penalised innovation likelihood.

Each order starts from canonical variate realisations and climbs the likelihood. The criterion is
n ln|Ω_r| + r·c + 3 Σ_i ln Σ_{j<L} |λ_i|^{2j}, where λ_i are the poles of the predictor and the
penalty is a gain that a needless state rarely exceeds.
"""

import math
from copy import copy
from dataclasses import dataclass

import numpy as np

from core.hankel.fitting.predictor import (
    Predictor,
    assess,
    climb,
    drop_weakest_state,
    pole_variances,
    prediction_errors,
    step_operations,
)
from core.hankel.fitting.subspace import Subspace
from core.hankel.fitting.system import System, shrunk, spectral_radius
from core.hankel.fitting.windows import window
from core.hankel.selection.canonical import whitener
from core.hankel.selection.moments import Blocks, Moments
from core.types import Array, ComplexArray

# Past this much work for one step, an order keeps its canonical variate realisation.
MOST_STEP_OPERATIONS, MOST_QUICK_OPERATIONS = 2e9, 4e8
# A gain in deviance that moves no estimate by as much as its standard error.
_QUICK_TOLERANCE = 1.0
_MOST_NEAR_REGRESSORS, _MOST_REGRESSORS = 300, 1_200
_MOST_ERROR_REGRESSORS = 600
_MOST_PRODUCTS = 5 * 10**9
# Orders on either side of the choice that must do worse; a complex pair of poles takes two.
_REACH = 2
_POLE_PENALTY = 3
# From this many values, the bounds on work shorten the memory.
_LARGE_SAMPLE = 50_000


@dataclass(frozen=True)
class HankelLikelihoodRow:
    rank: int
    criterion: float
    deviance: float
    """n ln(|Ω| / |Var y|): the criterion without its penalty."""
    refined: bool
    """False where the fit is too large to climb the likelihood from its subspace estimate."""


@dataclass(frozen=True)
class Fitted:
    """For the white series. `weights` on (w_t, w_{t−1}, …) give the errors of the outputs."""

    system: System
    weights: Array
    # The latest times × outputs.
    errors: Array
    # None where `system` is the canonical variate fit.
    predictor: Predictor | None


class OrderSearch:
    """Fits of one sample, each made when first needed. `lags` is the length of a good VAR."""

    def __init__(
        self, moments: Moments, lags: int, min_rank: int = 0, *, quick: bool = False
    ) -> None:
        n_obs, m = moments.n_obs, moments.n_series
        self.moments, self.lags, self.min_rank, self.quick = moments, lags, min_rank, quick
        self.memory = predictor_memory(n_obs, m, lags)
        self._near_lags = near_lags(n_obs, m, lags)
        # A short sample cannot spare a whole memory, and its far weights are slight.
        self._skipped = min(self.memory, max(lags, n_obs // 25))
        self.n_errors = n_obs - self._skipped
        self._covariance = window(moments, self.memory, self._skipped)
        sizes = horizons(n_obs, m, lags, min_rank, moments.n_inputs)
        self._subspaces = [Subspace.of(moments, blocks) for blocks in sizes]
        self.largest_order = max(len(subspace.correlations) for subspace in self._subspaces)
        # The weights that give the errors of the VAR, scaled to covariance I. Inputs come first,
        # and the equations of the outputs hold them.
        covariance = np.roll(moments.window_covariance(lags, skip=self._skipped), -m, axis=(0, 1))
        self.autoregression = np.roll(whitener(covariance)[-m:], m, axis=1)
        penalty = state_penalty(self.n_errors, m, moments.n_inputs)
        self.state_penalty = penalty * self._variance_inflation()
        self._fits: dict[int, Predictor] = {}
        self._earlier: dict[int, Predictor] = {}
        # Decided once, since a climb at some orders and not at others would favour the former.
        operations = step_operations(self._first_guess(), m, self._near_lags)
        self.climbs = not quick or operations <= MOST_QUICK_OPERATIONS

    def rescaled(self, lags: int) -> "OrderSearch":
        """With the memory in proportion to `lags`, and starting from the fits made so far."""
        other = copy(self)
        other.memory = min(
            max(round(self.memory * lags / self.lags), lags), self.moments.n_obs // 3
        )
        other._near_lags = min(self._near_lags, other.memory)
        other._skipped = min(self._skipped, other.memory)
        other.n_errors = self.moments.n_obs - other._skipped
        other._covariance = window(self.moments, other.memory, other._skipped)
        other._fits, other._earlier = {}, self._fits
        return other

    def choose(self) -> int:
        """Walk from a first guess until the orders within reach are no better."""
        earlier = sorted(self._earlier, key=lambda order: self._criterion(self._earlier[order]))
        best = earlier[0] if earlier else self._first_guess()
        self._fit(best)
        ceiling = best if self._cut_short(self._fits[best]) else self.largest_order
        while True:
            lowest = max(self.min_rank, best - _REACH)
            for order in range(lowest, min(ceiling, best + _REACH) + 1):
                self._fit(order)
            self._retry_below(best, lowest)
            found = min(sorted(self._fits), key=lambda order: self._criterion(self._fits[order]))
            if found == best:
                return best
            best = found

    def gain_above(self, order: int) -> float:
        """By how much the choice, which must be higher, beats `order`."""
        self._fit(order)
        criteria = {fitted: self._criterion(fit) for fitted, fit in self._fits.items()}
        return criteria[order] - min(value for fitted, value in criteria.items() if fitted > order)

    def table(self) -> list[HankelLikelihoodRow]:
        """From the orders that `choose` has fitted."""
        return [
            HankelLikelihoodRow(
                order,
                self._criterion(fit),
                self.n_errors * fit.log_determinant,
                self._affordable(order),
            )
            for order, fit in sorted(self._fits.items())
            if math.isfinite(fit.log_determinant)
        ]

    def realise(self, order: int) -> Fitted:
        """The fit at `order`, climbed until the likelihood hardly rises."""
        subspaces, moments, q = self._subspaces, self.moments, self.moments.n_inputs
        if order > self.largest_order:
            blocks = -(-order // moments.n_outputs)
            subspaces = [Subspace.of(moments, Blocks(blocks, blocks))]
        tolerance = max(_QUICK_TOLERANCE if self.quick else 0.01, 1e-6 * moments.white.size)
        fit = self._climb(self._fits.get(order) or self._start(order, subspaces), tolerance)
        usable = math.isfinite(fit.log_determinant)
        if usable:
            weights = fit.weights()
            d = np.zeros((len(weights), 0))
            if q:
                present = moments.window_covariance(self.memory, skip=self._skipped)[:q]
                d = np.linalg.solve(present[:, :q], present[:, q:] @ weights.T).T.astype(float)
            weights = np.hstack([-d, weights])
            system = System.driven(fit.f, fit.b, fit.c, d, fit.omega)
        else:
            system, weights = subspaces[-1].system(order), self.autoregression[q:]
            weights = np.linalg.solve(weights[:, q : moments.n_series], weights).astype(np.float64)
        errors = prediction_errors(weights, moments.white)[:, -self.n_errors :].T
        # Weights that outlast the memory predict well, but F + BC is then not the system's A.
        usable = usable and fit.moduli.max(initial=0) <= 0.05 ** (1 / self.memory)
        plain = subspaces[-1].system(order)
        # Lags too few for a slow mode or a filter can push a pole outside the circle.
        stable = 1 + 1 / moments.n_obs if q else 1
        pushed = (q or self.quick) and spectral_radius(plain.a) < stable <= spectral_radius(
            system.a
        )
        if usable and not pushed:
            return Fitted(system, weights, errors, fit)
        return Fitted(plain, weights, errors, None)

    def as_predictor(self, system: System) -> Predictor:
        f = shrunk(system.a - system.b @ system.c, 1)
        return assess(f, system.b, system.c[self.moments.n_inputs :], self._covariance)

    def pole_errors(self, fit: Predictor, left: ComplexArray, right: ComplexArray) -> Array:
        """The standard errors that `pole_variances` describes."""
        lags = max(self._near_lags, min(self.memory, _MOST_ERROR_REGRESSORS // fit.b.shape[1]))
        return np.sqrt(
            pole_variances(fit, self._covariance.past(lags), left, right) / self.n_errors
        )

    def _criterion(self, fit: Predictor) -> float:
        # A slow pole can take many more distinct values than a fast one, and so fits more noise.
        decays = 2 * np.log(np.clip(fit.moduli, 1e-100, 1 - 1e-15))
        spans = np.expm1(self.memory * decays) / np.expm1(decays)
        penalty = len(fit.f) * self.state_penalty + _POLE_PENALTY * float(np.log(spans).sum())
        return self.n_errors * fit.log_determinant + penalty

    def _cut_short(self, fit: Predictor) -> bool:
        """Whether a large sample can see the tail that is cut off this predictor. Extra states
        would imitate that tail, while canonical correlations show the rank at any horizon."""
        tail = min(float(fit.moduli.max(initial=0)), 1) ** (2 * self.memory)
        return self.moments.white.size > _LARGE_SAMPLE and self.n_errors * tail > 1

    def _affordable(self, order: int) -> bool:
        operations = step_operations(order, self.moments.n_series, self._near_lags)
        return order == 0 or (self.climbs and operations <= MOST_STEP_OPERATIONS)

    def _fit(self, order: int) -> None:
        # One step from a consistent start is already efficient. Small further steps would only
        # let a needless state roam in search of noise.
        if order not in self._fits:
            if earlier := self._earlier.get(order):
                start = assess(earlier.f, earlier.b, earlier.c, self._covariance)
            else:
                start = self._start(order, self._subspaces)
            to_beat = min(map(self._criterion, self._fits.values()), default=math.inf)
            goal = to_beat - order * self.state_penalty
            self._fits[order] = self._climb(start, self.state_penalty / 2, goal)

    def _climb(self, start: Predictor, tolerance: float, goal: float = math.inf) -> Predictor:
        order = len(start.f)
        if order == 0 or not self._affordable(order) or math.isinf(start.log_determinant):
            return start
        n = self.n_errors
        return climb(
            start, self._covariance, self._near_lags, tolerance=tolerance / n, goal=goal / n
        )

    def _start(self, order: int, subspaces: list[Subspace]) -> Predictor:
        systems = [each.system(order) for each in subspaces if order <= len(each.correlations)]
        return min(map(self.as_predictor, systems), key=lambda start: start.log_determinant)

    def _first_guess(self) -> int:
        """The count of canonical correlations that stand well above those of white noise."""
        counts = [self.min_rank]
        for subspace in self._subspaces:
            shape = subspace.blocks.shape(self.moments.n_series, self.moments.n_inputs)
            edge = sum(map(math.sqrt, shape)) ** 2
            counts.append(int(np.sum(subspace.correlations**2 > 2 * edge / self.n_errors)))
        return max(counts)

    def _retry_below(self, best: int, lowest: int) -> None:
        """A poor local maximum at the true order would let a higher order win. So the orders just
        below also start from the winner, with its weakest states cut."""
        for order in range(best - 1, max(lowest, 1) - 1, -1):
            above = self._fits[order + 1]
            if not self._affordable(order) or math.isinf(above.log_determinant):
                return
            start = drop_weakest_state(above, self._covariance)
            if self._criterion(start) > self._criterion(self._fits[best]) + 10 * self.state_penalty:
                return
            rival = self._climb(start, self.state_penalty / 2)
            if rival.log_determinant < self._fits[order].log_determinant:
                self._fits[order] = rival

    def _variance_inflation(self) -> float:
        """Volatility clustering inflates chance gains by E|e_t|²|e_{t−j}|² / (E|e|²)²."""
        errors = prediction_errors(self.autoregression[self.moments.n_inputs :], self.moments.white)
        errors = errors[:, self.lags :]
        sizes = np.einsum("it,it->t", errors, errors)
        sizes = sizes / max(sizes.mean(), 1e-300) - 1
        clustering = sum(sizes[lag:] @ sizes[:-lag] for lag in range(1, 5)) / (4 * len(sizes))
        return 1 + max(0.0, float(clustering))


def state_penalty(n: int, m: int, n_inputs: int = 0) -> float:
    """A needless state adds a term of rank one to the predictor. For a given pole it gains the
    largest squared singular value of an m × m normal matrix, which is near 4m − 2 with a spread
    that grows as m^⅓. The margin above that grows with ln n, which makes the choice consistent.
    Of the m series, inputs add columns to that matrix but no rows.
    """
    mean_size = math.sqrt(m * (m - n_inputs))
    margin: float = mean_size ** (1 / 3) * max(3, 2 * math.log(n) - 8)
    # Regressions on few observations gain more by chance.
    return (2 * m - n_inputs + 2 * mean_size - 2 + margin) * n / max(n - 2 * m, n / 4)


def near_lags(n_obs: int, n_series: int, lags: int) -> int:
    """The lags that hold nearly all of a predictor's weight."""
    return max(lags + 1, min(3 * lags + 4, min(_MOST_NEAR_REGRESSORS, n_obs // 2) // n_series))


def predictor_memory(n_obs: int, n_series: int, lags: int) -> int:
    """The lags after which a predictor is cut off. They are many, because extra states would
    imitate whatever tail is lost, and a zero near the unit circle leaves a long, faint one."""
    by_work = min(_MOST_REGRESSORS // n_series, _MOST_PRODUCTS // (n_obs * n_series**2))
    return max(near_lags(n_obs, n_series, lags), min(10 * lags + 16, n_obs // 4, by_work))


def horizons(
    n_obs: int, n_series: int, lags: int, min_rank: int, n_inputs: int = 0
) -> list[Blocks]:
    """Weak, short-lived states show best in a short future, and sharp resonances in a long one."""
    room = max(1, (n_obs - 10) // (3 * n_series))
    past = min(room, lags + 1)
    outputs = n_series - n_inputs
    wanted = max(past, near_lags(n_obs, n_series, lags) // 2 + 1, min_rank // outputs + 2)
    longest = max(min(room, wanted), -(-min_rank // outputs))
    sizes = [(min(past, 2), past), (past, past), (longest, longest)]
    return [Blocks(*size) for size in dict.fromkeys(sizes)]

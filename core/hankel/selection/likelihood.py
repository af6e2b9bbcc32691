"""The recommended method, which is rankspan's own: the best penalised innovation likelihood.

The fit of each order r starts from canonical variate realisations and is refined by Gauss–Newton
steps on the Gaussian likelihood. The chosen order minimises

    n ln|Ω_r| + r·c + 3 Σ_i ln Σ_{j<L} |λ_i|^{2j}

where n counts the prediction errors, Ω_r is their covariance, λ_i are the poles of the predictor
and L is its memory in lags. The first term is the deviance. The penalty is a likelihood ratio
statistic that a needless state rarely exceeds; `state_penalty` gives c.
"""

import math
from copy import copy
from dataclasses import dataclass

import numpy as np

from core.hankel.fitting.predictor import (
    LATEST_ERRORS,
    Predictor,
    drop_weakest_state,
    evaluate,
    maximise_likelihood,
    pole_variances,
    prediction_errors,
    regression_pole_variances,
    step_operations,
)
from core.hankel.fitting.subspace import Subspace
from core.hankel.fitting.system import System, spectral_radius, with_radius_at_most
from core.hankel.fitting.windows import window
from core.hankel.selection.canonical import whitener
from core.hankel.selection.moments import Blocks, Moments
from core.types import Array, ComplexArray

# If one Gauss–Newton step takes more floating-point operations than this, the order keeps its
# canonical variate realisation. The second limit is that of the quick search.
MAX_STEP_OPERATIONS, MAX_QUICK_OPERATIONS = 2e9, 4e8
# The quick search stops at this fall in deviance, which moves no estimate by a standard error.
_QUICK_TOLERANCE = 1.0
# These bound lags × series: for the Gauss–Newton matrix (the curvature), for the predictor, and for
# standard errors.
_MAX_CURVATURE_REGRESSORS, _MAX_MEMORY_REGRESSORS = 300, 1_200
_MAX_ERROR_REGRESSORS = 600
# With more parameters than this, the information matrix is too large to invert for standard errors.
_MAX_ERROR_PARAMETERS = 2_000
# This bounds observations × series² × the predictor's lags.
_MAX_PRODUCTS = 5 * 10**9
# This many orders on either side of the choice must do worse; a complex pair of poles takes two.
_NEIGHBOURS = 2
# Set by simulation: `python -m benchmarks.accuracy.hankel constants` varies it.
_POLE_PENALTY = 3
# From this many values on, the bounds above may cut the predictor short.
_LARGE_SAMPLE = 50_000


@dataclass(frozen=True)
class HankelLikelihoodRow:
    rank: int
    criterion: float
    deviance: float
    """n ln(|Ω| / |Var y|): the criterion without its penalty."""
    refined: bool
    """False where the fit is too large to refine its subspace estimate by maximum likelihood."""


@dataclass(frozen=True)
class Fitted:
    """The fit at one order, for the whitened series w_t.

    `weights` is outputs × (series · lags). Applied to (w_t, w_{t−1}, …) it gives the outputs'
    prediction errors.
    """

    system: System
    weights: Array
    # The one-step prediction errors: the latest times × outputs.
    errors: Array
    # This is None where `system` is the canonical variate fit.
    predictor: Predictor | None


class OrderSearch:
    """The fits of one sample at each order, each made when first needed.

    `lags` is the length of a vector autoregression (VAR) that describes the sample well.
    """

    def __init__(
        self, moments: Moments, lags: int, min_rank: int = 0, *, quick: bool = False
    ) -> None:
        n_obs, m = moments.n_obs, moments.n_series
        self.moments, self.lags, self.min_rank, self.quick = moments, lags, min_rank, quick
        self.memory = min(predictor_memory(n_obs, m, lags), max(moments.max_window, lags))
        self._curvature_lags = min(curvature_lags(n_obs, m, lags), self.memory)
        # The first errors are left out, since their past is unknown. A short sample cannot spare
        # as many as the predictor has lags, and the weights at the far lags are slight.
        self._skipped = min(self.memory, max(lags, n_obs // 25))
        if moments.is_pooled:
            # A run may start far from rest, so zeros cannot stand in for its past.
            self._skipped = self.memory
        self.n_errors = moments.count_after(self._skipped)
        self._covariance = window(moments, self.memory, self._skipped)
        sizes = horizons(n_obs, m, lags, min_rank, moments.n_inputs, moments.max_window)
        self._subspaces = [Subspace.of(moments, blocks) for blocks in sizes]
        self.largest_order = max(len(subspace.correlations) for subspace in self._subspaces)
        # `autoregression` holds the weights that give the VAR's errors, scaled to covariance I.
        # The inputs come first, and the outputs' equations include the present inputs.
        covariance = np.roll(moments.window_covariance(lags, skip=self._skipped), -m, axis=(0, 1))
        self.autoregression = np.roll(whitener(covariance)[-m:], m, axis=1)
        penalty = state_penalty(self.n_errors, m, moments.n_inputs)
        self.state_penalty = penalty * self._variance_inflation()
        self._fits: dict[int, Predictor] = {}
        self._warm_starts: dict[int, Predictor] = {}
        # This is decided once, since refining some orders and not others would favour the former.
        operations = step_operations(self._first_guess(), m, self._curvature_lags)
        self.refines = not quick or operations <= MAX_QUICK_OPERATIONS

    def rescaled(self, lags: int) -> "OrderSearch":
        """Return a search with its memory in proportion to `lags`, which starts from these fits."""
        other = copy(self)
        other.memory = min(
            max(round(self.memory * lags / self.lags), lags), self.moments.n_obs // 3
        )
        if self.moments.is_pooled:
            other.memory = min(other.memory, self.memory)
        other._curvature_lags = min(self._curvature_lags, other.memory)
        other._skipped = min(self._skipped, other.memory)
        other.n_errors = self.moments.count_after(other._skipped)
        other._covariance = window(self.moments, other.memory, other._skipped)
        other._fits, other._warm_starts = {}, self._fits
        return other

    def choose(self) -> int:
        """Return the best order: move from a first guess until no neighbouring order is better."""
        earlier = sorted(
            self._warm_starts, key=lambda order: self._criterion(self._warm_starts[order])
        )
        best = earlier[0] if earlier else self._first_guess()
        self._fit(best)
        ceiling = best if self._is_truncated(self._fits[best]) else self.largest_order
        while True:
            lowest = max(self.min_rank, best - _NEIGHBOURS)
            for order in range(lowest, min(ceiling, best + _NEIGHBOURS) + 1):
                self._fit(order)
            self._retry_below(best, lowest)
            found = min(sorted(self._fits), key=lambda order: self._criterion(self._fits[order]))
            if found == best:
                return best
            best = found

    def improvement_above(self, order: int) -> float:
        """Return by how much the best higher order beats `order` on the criterion."""
        self._fit(order)
        criteria = {fitted: self._criterion(fit) for fitted, fit in self._fits.items()}
        return criteria[order] - min(value for fitted, value in criteria.items() if fitted > order)

    def table(self) -> list[HankelLikelihoodRow]:
        """Return a row for each order that `choose` has fitted."""
        return [
            HankelLikelihoodRow(
                order,
                self._criterion(fit),
                self.n_errors * fit.log_determinant,
                self.is_refined(order),
            )
            for order, fit in sorted(self._fits.items())
            if math.isfinite(fit.log_determinant)
        ]

    def realise(self, order: int) -> Fitted:
        """Return the fit at `order`, refined until the likelihood hardly rises."""
        subspaces, moments, q = self._subspaces, self.moments, self.moments.n_inputs
        if order > self.largest_order:
            blocks = -(-order // moments.n_outputs)
            subspaces = [Subspace.of(moments, Blocks(blocks, blocks))]
        tolerance = max(_QUICK_TOLERANCE if self.quick else 0.01, 1e-6 * moments.white.size)
        fit = self._maximise(self._fits.get(order) or self._start(order, subspaces), tolerance)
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
        errors = self.errors_of(weights, self._skipped).T
        # If the weights have not died out at the last lag, the truncated predictor may predict
        # well, but F + BC is not the system's A.
        usable = usable and fit.moduli.max(initial=0) <= 0.05 ** (1 / self.memory)
        subspace_fit = subspaces[-1].system(order)
        # With too few lags for a slow mode or a filter, refining can make the system unstable.
        largest_stable = 1 + 1 / moments.n_obs if q else 1
        made_unstable = (q or self.quick) and (
            spectral_radius(subspace_fit.a) < largest_stable <= spectral_radius(system.a)
        )
        if usable and not made_unstable:
            return Fitted(system, weights, errors, fit)
        return Fitted(subspace_fit, weights, errors, None)

    def errors_of(self, weights: Array, skip: int) -> Array:
        """Return the latest errors after the first `skip` of each run: outputs × time."""
        each = [
            prediction_errors(weights, run.white)[:, skip - run.n_obs :]
            for run in self.moments.runs
            if run.n_obs > skip
        ]
        if self.moments.is_pooled:
            each = [errors - errors.mean(axis=1, keepdims=True) for errors in each]
        return np.hstack(each)

    def inputs_beside_errors(self) -> Array:
        """Return the inputs at the times of a fit's `errors`: inputs × time."""
        q, runs = self.moments.n_inputs, self.moments.runs
        return np.hstack([run.white[:q, self._skipped :][:, -LATEST_ERRORS:] for run in runs])

    def as_predictor(self, system: System) -> Predictor:
        """Return the one-step predictor of `system`, made stable if it is not."""
        f = with_radius_at_most(system.a - system.b @ system.c, 1)
        return evaluate(f, system.b, system.c[self.moments.n_inputs :], self._covariance)

    def pole_errors(self, fit: Predictor, left: ComplexArray, right: ComplexArray) -> Array:
        """Return the standard errors of poles: poles × (real, imaginary part).

        The rows of `left` and `right` are their eigenvectors; see `pole_variances`.
        """
        (m, order), width = fit.c.shape, fit.b.shape[1]
        if order * (width + min(order, m) + m) > _MAX_ERROR_PARAMETERS:
            variances = regression_pole_variances(fit, self._covariance, left, right)
            return np.sqrt(variances / self.n_errors)
        lags = max(self._curvature_lags, min(self.memory, _MAX_ERROR_REGRESSORS // fit.b.shape[1]))
        return np.sqrt(
            pole_variances(fit, self._covariance.past(lags), left, right) / self.n_errors
        )

    def _criterion(self, fit: Predictor) -> float:
        """Return the penalised deviance that the top of this file defines."""
        # A slow pole can take many more distinct values than a fast one, and so fits more noise.
        decays = 2 * np.log(np.clip(fit.moduli, 1e-100, 1 - 1e-15))
        spans = np.expm1(self.memory * decays) / np.expm1(decays)
        penalty = len(fit.f) * self.state_penalty + _POLE_PENALTY * float(np.log(spans).sum())
        return self.n_errors * fit.log_determinant + penalty

    def _is_truncated(self, fit: Predictor) -> bool:
        """Return whether a large sample can detect the tail that is cut off this predictor.

        Extra states would then imitate that tail, whereas the canonical correlations show the rank
        at any horizon.
        """
        tail = min(float(fit.moduli.max(initial=0)), 1) ** (2 * self.memory)
        return self.moments.white.size > _LARGE_SAMPLE and self.n_errors * tail > 1

    def is_refined(self, order: int) -> bool:
        """Return whether this order is small enough for Gauss–Newton steps."""
        operations = step_operations(order, self.moments.n_series, self._curvature_lags)
        return order == 0 or (self.refines and operations <= MAX_STEP_OPERATIONS)

    def _fit(self, order: int) -> None:
        # One step from a consistent start is already efficient. Small further steps would only
        # let a needless state roam in search of noise.
        if order not in self._fits:
            if earlier := self._warm_starts.get(order):
                start = evaluate(earlier.f, earlier.b, earlier.c, self._covariance)
            else:
                start = self._start(order, self._subspaces)
            to_beat = min(map(self._criterion, self._fits.values()), default=math.inf)
            goal = to_beat - order * self.state_penalty
            self._fits[order] = self._maximise(start, self.state_penalty / 2, goal)

    def _maximise(self, start: Predictor, tolerance: float, goal: float = math.inf) -> Predictor:
        """Refine `start`. `tolerance` and `goal` are deviances; see `maximise_likelihood`."""
        order = len(start.f)
        if order == 0 or not self.is_refined(order) or math.isinf(start.log_determinant):
            return start
        n = self.n_errors
        return maximise_likelihood(
            start, self._covariance, self._curvature_lags, tolerance=tolerance / n, goal=goal / n
        )

    def _start(self, order: int, subspaces: list[Subspace]) -> Predictor:
        """Return the best predictor among the canonical variate realisations at each horizon."""
        systems = [each.system(order) for each in subspaces if order <= len(each.correlations)]
        return min(map(self.as_predictor, systems), key=lambda start: start.log_determinant)

    def _first_guess(self) -> int:
        """Count the canonical correlations that stand well above the largest of white noise."""
        counts = [self.min_rank]
        for subspace in self._subspaces:
            shape = subspace.blocks.shape(self.moments.n_series, self.moments.n_inputs)
            noise_edge = sum(map(math.sqrt, shape)) ** 2
            counts.append(int(np.sum(subspace.correlations**2 > 2 * noise_edge / self.n_errors)))
        return max(counts)

    def _retry_below(self, best: int, lowest: int) -> None:
        """Refit the orders just below `best`, starting from it with its weakest states removed.

        Otherwise a poor local maximum at the true order would let a higher order win.
        """
        for order in range(best - 1, max(lowest, 1) - 1, -1):
            above = self._fits[order + 1]
            if not self.is_refined(order) or math.isinf(above.log_determinant):
                return
            start = drop_weakest_state(above, self._covariance)
            if self._criterion(start) > self._criterion(self._fits[best]) + 10 * self.state_penalty:
                return
            rival = self._maximise(start, self.state_penalty / 2)
            if rival.log_determinant < self._fits[order].log_determinant:
                self._fits[order] = rival

    def _variance_inflation(self) -> float:
        """Return the factor by which volatility clustering inflates chance likelihood ratios.

        It is E|e_t|²|e_{t−j}|² / (E|e|²)², averaged over the lags j = 1 … 4, and at least 1.
        """
        weights = self.autoregression[self.moments.n_inputs :]
        if self.moments.is_pooled:
            errors = self.errors_of(weights, self.lags)
        else:
            errors = prediction_errors(weights, self.moments.white)[:, self.lags :]
        sizes = np.einsum("it,it->t", errors, errors)
        sizes = sizes / max(sizes.mean(), 1e-300) - 1
        clustering = sum(sizes[lag:] @ sizes[:-lag] for lag in range(1, 5)) / (4 * len(sizes))
        return 1 + max(0.0, float(clustering))


def state_penalty(n: int, m: int, n_inputs: int = 0) -> float:
    """Return the penalty c for each state, with n prediction errors of m series.

    A needless state adds a term of rank one to the predictor. For a given pole its likelihood ratio
    statistic is the largest squared singular value of an m × m normal matrix, which is near 4m − 2
    with a spread that grows as m^⅓. The margin above that grows with ln n, which makes the choice
    consistent. Inputs add columns to that matrix but no rows.
    """
    mean_size = math.sqrt(m * (m - n_inputs))
    margin: float = mean_size ** (1 / 3) * max(3, 2 * math.log(n) - 8)
    # On few observations, chance likelihood ratios are larger.
    return (2 * m - n_inputs + 2 * mean_size - 2 + margin) * n / max(n - 2 * m, n / 4)


def curvature_lags(n_obs: int, n_series: int, lags: int) -> int:
    """Return the lags that hold nearly all of a predictor's weight, and so of the curvature."""
    return max(lags + 1, min(3 * lags + 4, min(_MAX_CURVATURE_REGRESSORS, n_obs // 2) // n_series))


def predictor_memory(n_obs: int, n_series: int, lags: int) -> int:
    """Return the number of lags after which a predictor is truncated.

    They are many, because extra states would imitate whatever tail is lost, and a zero near the
    unit circle leaves a long, faint one.
    """
    by_size = min(_MAX_MEMORY_REGRESSORS // n_series, _MAX_PRODUCTS // (n_obs * n_series**2))
    return max(curvature_lags(n_obs, n_series, lags), min(10 * lags + 16, n_obs // 4, by_size))


def horizons(
    n_obs: int,
    n_series: int,
    lags: int,
    min_rank: int,
    n_inputs: int = 0,
    max_window: int | None = None,
) -> list[Blocks]:
    """Return the blocks of the canonical variate analyses that give the starting values.

    Weak, short-lived states show best in a short future, and sharp resonances in a long one.
    """
    longest_possible = max(1, min((n_obs - 10) // (3 * n_series), (max_window or n_obs) // 2))
    past = min(longest_possible, lags + 1)
    outputs = n_series - n_inputs
    wanted = max(past, curvature_lags(n_obs, n_series, lags) // 2 + 1, min_rank // outputs + 2)
    longest = max(min(longest_possible, wanted), -(-min_rank // outputs))
    sizes = [(min(past, 2), past), (past, past), (longest, longest)]
    return [Blocks(*size) for size in dict.fromkeys(sizes)]

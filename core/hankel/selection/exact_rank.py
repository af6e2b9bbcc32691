"""The order of a response that has no noise but rounding: the numerical rank of its Hankel matrix.

By Weyl's inequality, rounding moves no singular value by more than the norm of the Hankel matrix of
the rounding errors. That norm follows from the digits to which the samples were written.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.hankel.fitting.decay.era import FreeSystem, SampleHankel, hankel_matrix
from core.hankel.fitting.decay.responses import Responses
from core.types import Array

# Rounding to more than this share of the largest sample counts as noise, whose test has more power.
_COARSEST_STEP = 3e-4
# A simulated response carries the rounding of many operations, of about this relative size.
_ARITHMETIC = 8 * np.finfo(np.float64).eps
# A singular value counts if it is this many times the norm of a draw of the rounding errors.
_MARGIN = 3.0
# An ill-conditioned simulation errs far more than `_ARITHMETIC`. So the rank also ends at a fall by
# this factor, to a plateau below this share of the largest singular value.
_CLEAR_GAP, _NEGLIGIBLE = 1e3, 1e-8


@dataclass(frozen=True)
class ExactRank:
    responses: Responses
    hankel: SampleHankel
    system: FreeSystem
    # Singular values up to this may be rounding.
    threshold: float

    @property
    def has_clear_gap(self) -> bool:
        """Whether a further singular value, falling as the last ones do, would have been seen."""
        values = self.hankel.singular_values[: self.system.order]
        steepest_fall = float(np.max(values[:-1] / values[1:], initial=10.0))
        return bool(values[-1] > min(steepest_fall, 100.0) * self.threshold)


def exact_rank(runs: Sequence[Array]) -> ExactRank | None:
    """None unless a system of some order reproduces whole runs to within their rounding."""
    responses = Responses.of(runs, exact=True)
    steps = [
        _rounding_steps(run[start:]) / responses.scale
        for run, start in zip(runs, responses.starts, strict=True)
    ]
    coarsest = max(float(each.max()) for each in steps)
    if coarsest > _COARSEST_STEP:
        return None
    hankel = SampleHankel(responses.runs, centred=False)
    rng = np.random.default_rng(0)
    errors = [each * rng.uniform(-0.5, 0.5, each.shape) for each in steps]
    norm = np.linalg.norm(hankel_matrix(errors, hankel.blocks, centred=False), 2)
    threshold = _threshold(hankel.singular_values, _MARGIN * float(norm))
    order = int(np.sum(hankel.singular_values > threshold))
    if not 0 < order <= hankel.largest_order:
        return None
    # Offsets act as poles at 1, which are no states of the system.
    poles = np.linalg.eigvals(hankel.transition(order))
    if n_offsets := int(np.sum(np.abs(poles - 1) * responses.longest < 0.01)):
        hankel, order = SampleHankel(responses.runs), order - n_offsets
    if not order:
        return None
    system = hankel.realise(order)
    worst = np.max([np.abs(each).max() for each in system.residuals(responses.runs)])
    return ExactRank(responses, hankel, system, threshold) if worst < 10 * coarsest + 1e-7 else None


def _threshold(singular_values: Array, rounding: float) -> float:
    values = np.maximum(singular_values, max(rounding / _MARGIN, 1e-300))
    for before, value, later in zip(values, values[1:], values[4:], strict=False):
        on_plateau = value < _NEGLIGIBLE * values[0] and later > value / 30
        if on_plateau and before > _CLEAR_GAP * value:
            return max(rounding, _MARGIN * float(value))
    return rounding


def _rounding_steps(run: Array) -> Array:
    """For each of time × outputs, the spacing of the numbers to which it was rounded.

    A file holds a fixed number of significant digits or of decimals, or single-precision numbers.
    """
    sizes = np.abs(run)
    steps: Array = np.full(run.shape, _ARITHMETIC) * sizes.max(axis=0)
    if sizes.max() < 1e38 and np.array_equal(run.astype(np.float32), run):
        steps = np.maximum(steps, sizes * np.finfo(np.float32).eps)
    leading = 10 ** np.floor(np.log10(np.maximum(sizes, 1e-280)))
    # The small samples of a decay tell significant digits from decimals.
    telling = (sizes > 1e-280) & (np.arange(len(run))[:, None] % (len(run) // 500 + 1) == 0)
    for unit in (leading, np.full(run.shape, leading.max())):
        for digits in range(4, 14):
            multiples = run[telling] / unit[telling] * 10.0**digits
            if np.all(np.abs(multiples - np.round(multiples)) <= 1e-15 * np.abs(multiples)):
                # Numbers that need fewer digits still, such as 1, 0.5 and 0.25, may be exact.
                steps = np.maximum(steps, unit * 10.0**-digits)
                break
    return steps

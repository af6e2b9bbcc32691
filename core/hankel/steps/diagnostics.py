"""The warnings of a step test, and the evidence for its `support`."""

from math import inf, sqrt

import numpy as np

from core.diagnostics.support import Evidence
from core.hankel.result import HankelFit
from core.hankel.steps.description import unsettled_share
from core.hankel.steps.experiment import Experiment
from core.hankel.steps.regression import StepFit, penalties
from core.hankel.steps.search import largest_order
from core.types import Notice

# A response has settled when it is within this share of its final value, by the usual convention.
_SETTLED = 0.05
# The slowest lag dominates a step response, so a further one may score only this share of the last.
# `python -m benchmarks.accuracy.hankel_plants steps` shows how often a firm order is then right.
_SIMILAR_SHARE = 0.05


def notices(fitted: StepFit, experiment: Experiment, fit: HankelFit, chosen: int) -> list[Notice]:
    found = []
    if chosen >= largest_order(experiment):
        message = (
            f"The order {chosen} is the largest that is tried for this step test, so the plant may "
            "have more states or be nonlinear."
        )
        found.append(Notice("rank_at_limit", message))
    if (radius := np.abs(fitted.dynamics.poles).max(initial=0)) >= 1:
        message = (
            f"The fitted plant has a pole of modulus {radius:.4f}, so its response grows and it "
            "has no gain. The plant may be unstable, or the outputs may drift."
        )
        found.append(Notice("unstable_realisation", message))
    elif fit.gain is not None and (share := unsettled_share(fitted, experiment)) > _SETTLED:
        message = (
            f"By the fit, the response was still {share:.0%} short of its final value when the "
            "longest step ended, so the gain is an extrapolation. Hold the step for five times the "
            "longest time constant."
        )
        found.append(Notice("not_settled", message))
    return found


def evidence(fits: list[StepFit], chosen: int, min_rank: int, experiment: Experiment) -> Evidence:
    """Score the last state found and the first one not found, by their gains in deviance."""
    n_parameters = experiment.n_inputs + experiment.n_outputs
    nonlinear_cost, linear_cost = penalties(experiment, fits[chosen].deviance)
    state_penalty = experiment.n_inputs * nonlinear_cost + experiment.n_outputs * linear_cost
    if not fits[chosen].dynamics.at_rest:
        # A state then also has an initial value in each run and output.
        initial_values = len(experiment.outputs) * experiment.n_outputs
        n_parameters += initial_values
        state_penalty += initial_values * nonlinear_cost

    def score(gain: float) -> float:
        """By chance, the root of a gain is about normal, with variance ½, around this mean."""
        return (sqrt(max(gain, 0)) - sqrt(n_parameters + 1)) * sqrt(2)

    margins = {
        r: fits[r].criterion - fits[chosen].criterion
        for r in range(min_rank, len(fits))
        if not fits[r].fits_a_drift
    }
    below = {r: score(state_penalty + m) for r, m in margins.items() if r < chosen}
    above = {r: score(state_penalty - m / (r - chosen)) for r, m in margins.items() if r > chosen}
    return Evidence(
        component="state",
        choice=chosen,
        last_score=min(below.values(), default=inf),
        next_score=max(above.values(), default=0.0),
        critical_score=score(state_penalty),
        relative_power=1.0,
        similar_share=_SIMILAR_SHARE,
        power_statement="A step shows quick lags only faintly; the gain hardly depends on them.",
        lower_answers=[min(below, key=below.__getitem__)] if below else [],
        higher_answers=[max(above, key=above.__getitem__, default=chosen + 1)],
        remedy="A larger step, or a binary input that switches often, would show more.",
    )

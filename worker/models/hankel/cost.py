"""The time and memory that an estimate, a bootstrap draw and a replication are expected to take."""

from core.errors import InputError
from core.hankel.checks import require_enough_data
from core.hankel.diagnostics.recovery import CANDIDATE_REACH
from core.hankel.options import Options
from core.hankel.simulation.design import Design
from core.hankel.simulation.study import with_inputs
from core.types import Cost
from worker.models.hankel.workload import Workload


def estimate_cost(shape: tuple[int, ...], options: Options) -> Cost:
    if _is_too_short(shape, options):
        return Cost(0, 0)
    workload, methods = Workload.planned(shape, options.for_sample(shape[0] * shape[1]))
    return workload.estimate(methods, options)


def recovery_seconds(shape: tuple[int, ...], options: Options) -> float:
    workload, methods = Workload.planned(shape, options)
    simulation = 1e-3 + _simulation_seconds(shape[0], shape[1], workload.order)
    return (2 * CANDIDATE_REACH + 1) * (simulation + workload.ranks(methods[:1]).seconds)


def replication_cost(design: Design, options: Options) -> Cost:
    steps, m = design.n_obs + design.burn_in, design.n_columns
    if _is_too_short((design.n_obs, m), options):
        return Cost(0, 0)
    workload, methods = Workload.planned(
        (design.n_obs, m), with_inputs(design, options), design.order
    )
    cost = workload.ranks(methods)
    searched = workload.modes().seconds if options.modes else 0
    if design.is_transient:
        searched += workload.transient_seconds()
    return Cost(
        cost.seconds + searched + _simulation_seconds(steps, m, design.order),
        cost.memory_bytes + 64 * steps * m + 64 * (m + 128) ** 2,
    )


def _is_too_short(shape: tuple[int, ...], options: Options) -> bool:
    """Return whether the checks will refuse the request. They say why more clearly than a limit
    would.
    """
    try:
        require_enough_data(shape, options)
    except InputError:
        return True
    return False


def _simulation_seconds(steps: int, n_series: int, order: int) -> float:
    return 6e-5 + steps * (
        n_series * (3e-8 + 2e-9 * min(n_series, 16) + 1e-10 * n_series) + 1e-10 * order**2
    )

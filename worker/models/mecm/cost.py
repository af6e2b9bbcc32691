"""Forecasts of processor time and memory, calibrated on one core."""

from dataclasses import replace
from math import prod

from core.mecm import Settings
from core.mecm.diagnostics.recovery import MOST_CANDIDATES, for_bootstrap
from core.mecm.options import Options
from core.mecm.selection.dynamics import LONGEST_WEIGHTED_SIDE, can_carry_free
from core.mecm.selection.placebo import MOST_SERIES
from core.mecm.selection.pruning import MANY_PAIRS
from core.mecm.simulation.design import BURN_IN, Design
from core.selection.placebo import DRAWS_PER_ROUND, count_cosines
from worker.models.base import Cost


def _likely_lags(settings: Settings) -> int:
    return min(settings.max_lags, 1) if settings.lags is None else settings.lags


def _fit_cost(n_obs: int, shape: tuple[int, int], settings: Settings) -> Cost:
    """Forecast the cost of choosing the lags, unless they are given, and then the ranks."""
    size, starts = prod(shape), settings.starts
    width, pairs = (settings.most_lags + 2.0) * size, size + 1
    seconds = 1e-10 * n_obs * width * (width + 150)
    structured = settings.short_run == "kronecker"
    if settings.lags is None:
        orders = [lags if structured else 0 for lags in range(settings.max_lags + 1)]
        seconds += sum(_search_seconds(n_obs, shape, lags, 3, 8) for lags in orders)
    # An unrestricted short run is partialled out, so the search sees no lags.
    lags = _likely_lags(settings) if structured else 0
    if settings.optimizer == "gradient_ascent":
        seconds += 500 * (2 + lags) * (2e-4 + pairs * _sweep_seconds(shape, lags))
    elif settings.pairs == "promising":
        # The test needs a few pairs, in rounds. AIC needs nearly half, each from two starts.
        for_criteria = pairs // 15 if len(settings.methods) > 1 else 0
        pairs = min(pairs, sum(shape) // 2 + for_criteria)
        seconds += _search_seconds(n_obs, shape, lags, pairs, starts)
    else:
        seconds += _search_seconds(n_obs, shape, lags, pairs, starts)
    seconds += _other_dynamics_seconds(n_obs, shape, settings)
    filters = (lags + 3) * max(shape) ** 2 * pairs * (starts + 20)
    values = 3 * n_obs * (size + 1) + 4 * width * (width + min(n_obs, 9 * width)) + 4 * filters
    return Cost(seconds, 8 * values + 2e7)


def _other_dynamics_seconds(n_obs: int, shape: tuple[int, int], settings: Settings) -> float:
    """Real tables nearly always reject the paper's dynamics, so "auto" is taken to leave them."""
    size, lags, dynamics = prod(shape), _likely_lags(settings), settings.dynamics
    if dynamics == "kronecker" or min(shape) == 1:
        return 0.0
    if dynamics == "free" or (dynamics == "auto" and can_carry_free(n_obs, size, lags)):
        return size * (5e-3 + 2e-5 * size**2)
    longest = max(shape)
    if longest > LONGEST_WEIGHTED_SIDE:
        return 0.0
    # About 60 sweeps in all, each of which solves for one side's matrix of every block.
    return 60 * (lags + 1) * (2e-3 + 2e-11 * longest**6 + 1e-9 * size**3)


def _placebo_seconds(n_obs: int, shape: tuple[int, int]) -> float:
    """Allow for five rounds of placebos, as a few relations that pass clearly need."""
    size = prod(shape)
    draw = 1e-4 + size * count_cosines(n_obs, size) * (2e-8 + 2e-10 * size) + 1e-7 * size**2
    return 5 * DRAWS_PER_ROUND * draw


def estimate_cost(whole: tuple[int, ...], options: Options) -> Cost:
    """Add up the fit, the choice at both neighbouring lag orders, the checks and the forecast."""
    n_obs, shape, settings = whole[0], (whole[1], whole[2]), options.settings(whole)
    size, horizon = shape[0] * shape[1], options.horizon
    lags = _likely_lags(settings)
    main = _fit_cost(n_obs, shape, settings)
    if size >= MANY_PAIRS:
        settings = replace(settings, pairs="promising")
    near = [
        _fit_cost(n_obs, shape, settings.headline_at(p)) for p in (lags - 1, lags + 1) if p >= 0
    ]
    seconds = main.seconds + sum(one.seconds for one in near) + 3e-7 * n_obs * size
    if settings.dynamics == "kronecker" and settings.optimizer == "ml":
        # The check of the structure chooses the ranks once more, under the dynamics that suit.
        seconds += _other_dynamics_seconds(n_obs, shape, replace(settings, dynamics="auto"))
    if settings.placebo or size <= MOST_SERIES:
        seconds += _placebo_seconds(n_obs, shape)
    seconds += 1e-10 * size**3 * (lags + 2) * (horizon + 10 * (lags + 1) ** 2)
    memory = max(main.memory_bytes, near[-1].memory_bytes) + 200 * horizon * size
    # Measured with tests/memory.py. The first is the placebo's transform of an awkward length.
    memory += 8 * n_obs * max(70, 6 * size)
    return Cost(seconds, memory + 100 * min(n_obs * size, 1_000_000))


def recovery_seconds(shape: tuple[int, ...], options: Options) -> float:
    """Forecast the time of one bootstrap draw for every candidate."""
    size, lags = (shape[1], shape[2]), 1 if options.lags is None else options.lags
    fitting = _fit_cost(shape[0], size, for_bootstrap(options.settings(shape).headline_at(lags)))
    each = fitting.seconds + _simulation_seconds(shape[0], size, lags)
    if options.settings(shape).placebo:
        each += _placebo_seconds(shape[0], size)
    return min(MOST_CANDIDATES, prod(size) + 1) * each


def replication_cost(design: Design, options: Options) -> Cost:
    fitting = _fit_cost(design.n_obs, design.shape, options.settings((design.n_obs, *design.shape)))
    companion = (design.lags + 1.0) * prod(design.shape)
    seconds = fitting.seconds + _simulation_seconds(
        design.n_obs + BURN_IN, design.shape, design.lags
    )
    if options.settings((design.n_obs, *design.shape)).placebo:
        seconds += _placebo_seconds(design.n_obs, design.shape)
    return Cost(seconds + 1e-9 * companion**3, fitting.memory_bytes + 32 * companion**2)


def _simulation_seconds(n_obs: int, shape: tuple[int, int], lags: int) -> float:
    return n_obs * (5e-6 + 1e-9 * (lags + 2) * (shape[0] * shape[1]) ** 2)


def _search_seconds(
    n_obs: int, shape: tuple[int, int], lags: int, pairs: int, starts: int
) -> float:
    width = (lags + 2.0) * shape[0] * shape[1]
    sweeps = pairs * (8 * starts + (110 if min(shape) > 1 else 10))
    return 0.025 + sweeps * _sweep_seconds(shape, lags) + 5e-10 * width**2 * min(n_obs, width)


def _sweep_seconds(shape: tuple[int, int], lags: int) -> float:
    blocks = lags + 2.0
    factoring = sum(3e-8 * (blocks * size) ** 2 + 4e-10 * (blocks * size) ** 3 for size in shape)
    return 6e-6 + factoring + 2e-10 * (blocks * shape[0] * shape[1]) ** 2

"""Forecasts of time and memory, fitted to timings on one core."""

from dataclasses import replace

from core.banded.checks import MOST_ARRANGED_LOCATIONS
from core.banded.diagnostics.recovery import CANDIDATE_STEPS
from core.banded.options import Options, Settings
from core.banded.simulation.design import Design
from core.banded.sizes import widest_bandwidth
from core.types import Cost


def estimate_cost(shape: tuple[int, ...], options: Options) -> Cost:
    (n_obs, n_series), settings = shape, options.settings(shape)
    seconds = _analyses_seconds(n_obs, n_series, options)
    seconds += _diagnosis_seconds(n_obs, n_series, settings)
    return Cost(seconds, _memory_bytes(n_obs, n_series, settings))


def recovery_seconds(shape: tuple[int, ...], options: Options) -> float:
    (n_obs, n_series), settings = shape, options.settings(shape)
    each = _analysis_seconds(n_obs, n_series, replace(settings, methods=settings.methods[:1]))
    return len(CANDIDATE_STEPS) * (each + _simulation_seconds(n_obs, n_series))


def replication_cost(design: Design, options: Options) -> Cost:
    shape = n_obs, n_series = design.n_obs, design.n_series
    seconds = _analyses_seconds(*shape, options) + _simulation_seconds(*shape)
    memory = _memory_bytes(n_obs, n_series, options.settings(shape)) + 48 * n_series**2
    return Cost(seconds + _scoring_seconds(n_series), memory)


def _analyses_seconds(n_obs: int, n_series: int, options: Options) -> float:
    """Of the whole sample and of each holdout step. Options that `check` refuses cost nothing,
    so that the user reads what is wrong with them and not that they are too much work."""
    settings = options.settings((n_obs, n_series))
    if settings.max_bandwidth > widest_bandwidth(
        n_obs - options.holdout, n_series, settings.dynamics
    ):
        return 0.0
    each = _analysis_seconds(n_obs, n_series, settings)
    seconds = (1 + options.holdout) * each
    if settings.arrangement == "from_data" and n_series <= MOST_ARRANGED_LOCATIONS:
        # About half of the bandwidths get two beam searches and a test.
        search = (
            settings.max_bandwidth / 2 * (each + 2e-3 * n_series * (1 + settings.max_bandwidth / 3))
        )
        seconds += search * (2 if options.holdout else 1)
    return seconds


def _analysis_seconds(n_obs: int, n_series: int, settings: Settings) -> float:
    """A selection by each method, and one fit."""
    seconds = 3e-8 * n_obs * n_series
    limit = settings.max_bandwidth
    if "pooled_score" in settings.methods:
        seconds += _instrument_seconds(n_obs, n_series, limit)
    if "ratio" in settings.methods:
        seconds += _yule_walker_seconds(n_obs, n_series, limit, settings.equations)
    if "pooled_score" in settings.methods or settings.estimator == "penalised_likelihood":
        seconds += _likelihood_seconds(n_obs, n_series, _likely_bandwidth(settings))
    return seconds + _other_estimator_seconds(n_obs, n_series, settings)


def _diagnosis_seconds(n_obs: int, n_series: int, settings: Settings) -> float:
    """The warnings, the residual checks and the result's lists."""
    bandwidth = _likely_bandwidth(settings)
    far_search = min(n_obs * n_series**2, 8e7) * 1e-9 * (3 + bandwidth)
    refits = 2 * _instrument_seconds(n_obs, n_series, bandwidth)
    return 0.02 + 3e-7 * n_obs * n_series + far_search + refits


def _simulation_seconds(n_obs: int, n_series: int) -> float:
    return (n_obs + 200) * (3e-6 + 1e-7 * n_series)


def _scoring_seconds(n_series: int) -> float:
    """Drawing A and B, the norms of their errors and the signal-to-noise ratio."""
    return 0.01 + 3e-7 * n_series**2 + 6e-10 * n_series**3


def _memory_bytes(n_obs: int, n_series: int, settings: Settings) -> float:
    rows = 40 * n_series * (4 * max(settings.max_bandwidth, settings.bandwidth or 0) + 2) ** 2
    equations = 32 * settings.equations * min(n_obs, n_series) * n_series
    reduced = 10_000 * n_series if settings.estimator == "reduced_equations" else 0
    return 2e7 + 90 * n_obs * n_series + max(rows, equations) + reduced


def _likely_bandwidth(settings: Settings) -> int:
    return (settings.max_bandwidth + 1) // 2 if settings.bandwidth is None else settings.bandwidth


def _instrument_seconds(n_obs: int, n_series: int, k: int) -> float:
    return 1.5e-3 * k + n_series * (2e-5 + 3.3e-7 * k**3 + n_obs * (7e-8 + 1.3e-9 * k**2))


def _yule_walker_seconds(n_obs: int, n_series: int, k: int, equations: int) -> float:
    system = equations * n_series * min(n_obs, n_series) * (6e-11 * n_obs + 1.5e-8 * (k + 1))
    return 1e-3 + system + n_series * (2e-5 + 6e-8 * k**3)


def _likelihood_seconds(n_obs: int, n_series: int, k: int) -> float:
    return 0.03 + n_series * (3e-4 + 3e-7 * k**3 + 5e-8 * n_obs)


def _other_estimator_seconds(n_obs: int, n_series: int, settings: Settings) -> float:
    k = _likely_bandwidth(settings)
    match settings.estimator:
        case "limited_information":
            return 2 * _instrument_seconds(n_obs, n_series, k)
        case "yule_walker":
            return 2 * _yule_walker_seconds(n_obs, n_series, k, settings.equations)
        case "reduced_equations":
            solving = 1e-4 + 2e-9 * min(settings.kept_equations, n_series) * (4 * k + 1) ** 2
            return n_series * (solving + n_series * (2e-10 * n_obs + 1e-7))
        case _:
            return 0.0

"""Forecasts of time and memory, fitted to timings on one core."""

from dataclasses import replace

from core.banded.checks import MOST_ARRANGED_LOCATIONS
from core.banded.diagnostics.recovery import CANDIDATE_STEPS
from core.banded.options import Options, Settings
from core.banded.selection.dynamics import resolved_options
from core.banded.simulation.design import Design
from core.banded.simulation.study import as_studied
from core.banded.sizes import most_lags, widest_bandwidth
from core.types import Cost

# Large panels are allowed few lags, so the search adds less to them in proportion.
_SEARCH_MULTIPLE, _MOST_SEARCH_SECONDS = 1.8, 30.0


def estimate_cost(shape: tuple[int, ...], options: Options) -> Cost:
    (n_obs, n_series), settings = shape, options.settings(shape)
    resolved = resolved_options(options)
    seconds = _analyses_seconds(n_obs, n_series, options)
    if seconds:
        seconds += _diagnosis_seconds(n_obs, n_series, settings)
    return Cost(_with_dynamics(seconds, resolved), _memory_bytes(n_obs, n_series, resolved))


def recovery_seconds(shape: tuple[int, ...], options: Options) -> float:
    (n_obs, n_series), settings = shape, options.settings(shape)
    each = _analysis_seconds(n_obs, n_series, replace(settings, methods=settings.methods[:1]))
    return len(CANDIDATE_STEPS) * (
        _with_dynamics(each, resolved_options(options)) + _simulation_seconds(n_obs, n_series)
    )


def replication_cost(design: Design, options: Options) -> Cost:
    shape = n_obs, n_series = design.n_obs, design.n_series
    options = as_studied(design, options)
    # The search for the dynamics will probably find those of the design, in two passes.
    likely = replace(
        options,
        lags=design.lags if options.lags == "auto" else options.lags,
        factors=design.factors if options.factors == "auto" else options.factors,
    )
    passes = 1 if likely == options else 2
    seconds = passes * _with_dynamics(_analyses_seconds(*shape, options), likely)
    states = n_series * design.lags
    memory = _memory_bytes(n_obs, n_series, likely) + 48 * states**2
    return Cost(seconds + _simulation_seconds(*shape) + _scoring_seconds(states), memory)


def _with_dynamics(seconds: float, options: Options) -> float:
    """The time for the options' lags and drivers, from that for one lag and no drivers.

    What "auto" will find is not known. It adds nothing on data from the paper's model and up to
    twenty times as much on small real panels, so the forecast lies between.
    """
    dynamics = options.written_dynamics
    seconds *= (1 + (dynamics.lags**2 - 1) / 12) * (1.7 if dynamics.factors else 1)
    if "auto" in (options.lags, options.factors):
        seconds += min(_SEARCH_MULTIPLE * seconds, _MOST_SEARCH_SECONDS)
    return seconds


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


def _memory_bytes(n_obs: int, n_series: int, options: Options) -> float:
    settings = options.settings((n_obs, n_series))
    lags = settings.dynamics.lags
    width = 2 * max(settings.max_bandwidth, settings.bandwidth or 0) + 1
    rows = 40 * n_series * (width * (lags + 1)) ** 2
    if options.lags == "auto":
        lags = most_lags(n_obs, n_series, factors=0)
    equations = 32 * settings.equations * min(n_obs, n_series) * n_series
    reduced = 10_000 * n_series if settings.estimator == "reduced_equations" else 0
    return 2e7 + (66 + 24 * lags) * n_obs * n_series + max(rows, equations) + reduced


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

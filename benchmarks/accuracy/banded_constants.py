"""How much banded's answers depend on its tuned constants: each is moved down and up in turn.

python -m benchmarks.accuracy.banded_constants [TABLE ...]

All data are simulated, with another seed than the other scripts use.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks.accuracy.banded_forecasts import HORIZON, LEADS, death_rates, random_walk
from benchmarks.accuracy.tables import print_tables
from benchmarks.accuracy.varying import vary
from core.banded.analysis import Analysis
from core.banded.fitting.forecasts import forecast
from core.banded.options import Estimator, Options
from core.banded.selection.arrangement import column_order
from core.banded.selection.dynamics import specified_analysis
from core.banded.simulation.design import Design, coefficient_errors, draw_sample
from core.banded.sizes import Dynamics
from core.types import Array

SEED = 1


def analysed(series: Array) -> Analysis:
    return Analysis(series, Options().settings(series.shape))


def mortality_panels(count: int) -> list[tuple[Array, Array]]:
    """Pasts of 35 and 55 years, each with its future."""
    rng = np.random.default_rng(SEED)
    kinds = [(6e7, False), (1e7, True), (6e7, True), (3e8, True)]
    panels = [death_rates(*kind, rng) for kind in kinds for _ in range(count)]
    return [(one[:origin], one[origin : origin + HORIZON]) for one in panels for origin in (35, 55)]


def fitted(past: Array) -> tuple[Any, ...]:
    analysis = analysed(past)
    fit = analysis.fit(analysis.bandwidth)
    return analysis.panel, fit, fit.process.spectral_radius()


def forecast_figures(panels: Sequence[tuple[Array, Array]], fits: Sequence[Any]) -> list[str]:
    errors, walks, held, scores = [], [], [], []
    for (past, future), fit in zip(panels, fits, strict=True):
        ours = forecast(
            *fit, Options(horizon=HORIZON, intervals="calibrated"), np.arange(past.shape[1])
        )[0]
        errors.append((ours.mean - future) ** 2)
        walks.append((random_walk(past) - future) ** 2)
        missed = np.maximum(np.maximum(ours.lower - future, future - ours.upper), 0)
        held.append(missed == 0)
        scores.append(ours.upper - ours.lower + 2 / (1 - ours.level) * missed)
    relative = np.mean(np.mean(errors, axis=2) / np.mean(walks, axis=2), axis=0)
    leads = np.subtract(LEADS, 1)
    figures = [relative[leads], np.mean(held, axis=(0, 2))[leads]]
    return [
        *(" / ".join(f"{100 * x:.1f}" for x in row) for row in figures),
        f"{np.mean(scores):.4f}",
    ]


FORECAST_HEADER = ["error, % of a random walk's", "coverage", "interval score"]


def forecasts() -> None:
    """Death rates at 1 / 5 / 10 years, from 64 origins. Lower scores are better."""
    panels = mortality_panels(8)
    fits = [fitted(past) for past, _ in panels]
    others = {
        "fitting.trends._DRIFTING_AUTOCORRELATION": (0.05, 0.35),
        "fitting.smoothing._ITERATED_STEPS": (1, 2, 5),
        "fitting.smoothing._SMOOTHED_SHARE": (0.25, 0.75),
        "fitting.smoothing._OWN_GAINS": ((0.05, 0.15, 0.3), (0.2, 0.4, 0.7)),
        "fitting.smoothing._NEAR_GAINS": ((0, 0.25, 0.5), (0.5, 1)),
        "fitting.smoothing._SHARING_ERRORS": (3, 9),
        "fitting.smoothing._SHARING_SETTINGS": (7, 31),
        "fitting.smoothing._SMOOTHED_OBSERVATIONS": (30,),
        "fitting.smoothing._LONGEST_BACKTEST": (6, 24),
        "fitting.smoothing._LEAST_GROWTH": (0.05, 0.2),
    }
    vary("banded", FORECAST_HEADER, lambda: forecast_figures(panels, fits), others)


def trends() -> None:
    """The same from 16 origins, for the constants that change the fit."""
    panels = mortality_panels(2)
    others = {
        "fitting.trends.TRENDING_AUTOCORRELATION": (0.25, 0.45),
        "fitting.trends._HALF_LIVES_IN_SAMPLE": (4, 14),
        "fitting.trends._SHORTEST_HALF_LIFE": (6.0, 24.0),
        "fitting.trends._WANDERING_AUTOCORRELATIONS": ((0.15, 0.5),),
        "fitting.trends._GAP_PERSISTENCES": ((0.2, 0.6), (0.6, 0.9)),
        "fitting.trends._SHORTEST_LAG": (2, 8),
        "fitting.trends._LEAST_USUAL_VARIANCE": (0.02, 0.1),
    }
    vary(
        "banded",
        FORECAST_HEADER,
        lambda: forecast_figures(panels, [fitted(p) for p, _ in panels]),
        others,
    )


def bandwidths() -> None:
    """Of 10 samples each with no band, a weak signal and three wide rows, how many are right."""
    designs = [
        Design(n_series=24, n_obs=200, bandwidth=0),
        Design(n_series=24, n_obs=100, bandwidth=3),
        Design(n_series=24, n_obs=500, bandwidth=3, wide_rows=3),
    ]
    rng = np.random.default_rng(SEED)
    samples = [[draw_sample(design, rng)[1] for _ in range(10)] for design in designs]

    def measure() -> list[str]:
        pairs = zip(designs, samples, strict=True)
        return [str(sum(analysed(y).bandwidth == d.bandwidth for y in some)) for d, some in pairs]

    others = {
        "selection.bayes_factor.THRESHOLD": (3.0, 8.0),
        "selection.pooled_score._EXCESS_IN_ALL_ROWS": ((0.5, 1, 2, 4), (2, 4, 8, 16)),
        "selection.pooled_score._EXCESS_IN_SOME_ROWS": ((8, 32), (32, 128)),
        "selection.scores._PRIOR_SQUARED_NORM": (0.3, 1.2),
    }
    vary("banded", ["no band", "weak signal", "wide rows"], measure, others)


def coefficient_figures(estimator: Estimator) -> Callable[[], list[str]]:
    rng = np.random.default_rng(SEED)
    samples = [draw_sample(Design(n_series=40), rng) for _ in range(8)]

    def measure() -> list[str]:
        errors = []
        for truth, series in samples:
            analysis = Analysis(series, Options(estimator=estimator).settings(series.shape))
            errors.append(
                coefficient_errors(analysis.panel.in_own_units(analysis.fit(3).process), truth)
            )
        return [f"{error:.3f}" for error in np.mean(errors, axis=0)]

    return measure


def coefficients() -> None:
    """The mean errors of A and B at the true bandwidth 3; p = 40, n = 500, 8 samples."""
    others = {
        "fitting.likelihood._ROUNDS": (3, 10),
        "fitting.likelihood._ROUGH_STEPS": (7, 30),
        "fitting.prior.INITIAL_VARIANCE": (0.02, 0.36),
        "fitting.prior._PSEUDO_VARIANCE": (0.0025, 0.04),
        "fitting.likelihood._BOUND_STIFFNESS": (1, 10),
        "fitting.likelihood.ROW_NORM_BOUND": (0.8, 1.5),
    }
    vary("banded", ["A", "B"], coefficient_figures("penalised_likelihood"), others)


def limited_information() -> None:
    """The same for that estimator."""
    others = {
        "fitting.limited_information._INITIAL_SQUARED_NORM": (0.15, 0.6),
        "fitting.limited_information._ROUNDS": (2, 8),
        "fitting.limited_information._GAUSS_NEWTON_STEPS": (2, 8),
    }
    vary("banded", ["A", "B"], coefficient_figures("limited_information"), others)


def drivers() -> None:
    """Of 6 samples each, how many get the true bandwidth, lags and drivers; n = 500."""
    designs = [
        Design(n_series=14, bandwidth=2),
        Design(n_series=24, bandwidth=1, factors=2),
        Design(n_series=24, bandwidth=1, factors=1, factor_strength=0.4),
    ]
    rng, options = np.random.default_rng(SEED), Options(lags="auto", factors="auto")
    samples = [[draw_sample(design, rng)[1] for _ in range(6)] for design in designs]

    def is_right(series: Array, design: Design) -> bool:
        analysis = specified_analysis(series, options)[1]
        truth = design.bandwidth, Dynamics(design.lags, design.factors)
        return (analysis.bandwidth, analysis.settings.dynamics) == truth

    def measure() -> list[str]:
        pairs = zip(designs, samples, strict=True)
        return [str(sum(is_right(y, design) for y in some)) for design, some in pairs]

    others = {
        "selection.factors._STRONG_SIGNAL": (1.0, 4.0),
        "selection.factors._WEAK_SIGNAL": (0.4, 1.6),
        "selection.factors._NOISE_MULTIPLE": (2.0, 8.0),
        "selection.factors._DISTANT_SHARE": (0.125, 0.5),
        "selection.factors._LEAST_REACH": (0.125, 0.5),
    }
    vary("banded", ["no driver", "two drivers", "a weak driver"], measure, others)


def orders() -> None:
    """Of 6 shuffled samples with bandwidth 2, p = 40 and n = 2,000, how many get bandwidth 2."""
    rng, design = np.random.default_rng(SEED), Design(n_series=40, n_obs=2000, bandwidth=2)
    samples = [rng.permutation(draw_sample(design, rng)[1], axis=1) for _ in range(6)]
    settings = Options(arrangement="from_data", max_bandwidth=4).settings(samples[0].shape)

    def measure() -> list[str]:
        found = [Analysis(y[:, column_order(y, settings)], settings).bandwidth for y in samples]
        return [str(found.count(2))]

    others = {
        "selection.arrangement._FALSE_LINKS": (0.1, 5),
        "selection.arrangement._NOISE_SCORE": (3.0, 12.0),
        "selection.arrangement._BEAM_WIDTH": (20,),
        "selection.arrangement._CHOICES": (20,),
    }
    vary("banded", ["right"], measure, others)


if __name__ == "__main__":
    print_tables(bandwidths, drivers, coefficients, limited_information, trends, forecasts, orders)

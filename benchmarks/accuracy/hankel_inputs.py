"""The figures for hankel's inputs, adjustments and forecasts, as Markdown tables.

python -m benchmarks.accuracy.hankel_inputs [TABLE ...]
"""

from collections import Counter

import numpy as np
from scipy import signal

from benchmarks.accuracy.hankel_modes import generators
from benchmarks.accuracy.tables import print_tables, show
from core.hankel import estimate
from core.hankel.diagnostics.input_notices import looks_like_input
from core.hankel.estimation import analyse
from core.hankel.options import Options
from core.hankel.selection.horizons import choose_lags
from core.hankel.selection.moments import Moments
from core.hankel.simulation.design import Design, draw_samples
from core.sample import Sample
from tests import plants, vibration

_ALARMS = ("feedback", "poor_excitation")


def orders() -> None:
    """Plants of order 2 to 6, T = 2,000, one input and one output with 10% noise; 100 of each."""
    methods, rows = ["likelihood", "robust_wald", "bartlett", "aic", "bic", "rule_of_thumb"], []
    for kind in ("white", "coloured", "held"):
        counts, scores = Counter(), []
        for index, rng in enumerate(generators(100)):
            order = 2 + index % 5
            trial = plants.experiment(rng, order, kind)
            result = estimate(trial.series, inputs=["y1"])
            counts.update(name for name in methods if result.methods[name].estimate == order)
            counts["alarm"] += any(each.code in _ALARMS for each in result.warnings)
            true = np.log(np.linalg.eigvals(trial.plant.A).astype(complex))
            for mode in result.fit.modes:
                pole = true[np.argmin(np.abs(np.abs(true) / (2 * np.pi) - mode.frequency))]
                errors = (
                    mode.frequency - abs(pole) / (2 * np.pi),
                    mode.damping_ratio + pole.real / abs(pole),
                )
                scores.append(np.divide(errors, [mode.frequency_se, mode.damping_ratio_se]))
        covered = " and ".join(f"{share:.0%}" for share in np.mean(np.abs(scores) < 1.96, axis=0))
        rows.append([kind, *(f"{counts[name]}%" for name in [*methods, "alarm"]), covered])
    show(["Input", *methods, "False alarm", "Modes' frequency and damping covered"], rows)


def looks_driven(series: np.ndarray) -> bool:
    moments = Moments.of(series)
    return bool(looks_like_input(moments, choose_lags(moments), "abc"[: series.shape[1]]))


def unnamed() -> None:
    """How often looks_like_input warns; 200 samples each."""

    def share(draw, n_obs):
        return f"{np.mean([looks_driven(draw(rng, n_obs)) for rng in generators(200)]):.1%}"

    def undriven(**design):
        return lambda rng, n_obs: draw_samples(Design(n_obs=n_obs, **design), [rng])[0]

    def driven(kind):
        return lambda rng, n_obs: plants.experiment(rng, 3, kind, n_obs).series

    cases = {
        "No input: the paper's design": undriven(),
        "The same with noise and modulus 0.4": undriven(noisy=True, modulus=0.4),
        "Two series of order 1": undriven(n_series=2, order=1),
        **{f"A {kind} input": driven(kind) for kind in ("white", "coloured", "held")},
    }
    sizes = (100, 500, 2000)
    rows = [[name, *(share(draw, n) for n in sizes)] for name, draw in cases.items()]
    show(["Series", *(f"T = {n:,}" for n in sizes)], rows)


def _monthly(rng: np.random.Generator, n_obs: int, seasons: float, slope: float) -> np.ndarray:
    noise = signal.lfilter([1], [1, -0.6], rng.standard_normal(n_obs + 50))[50:]
    times = np.arange(n_obs)
    return (noise + seasons * rng.standard_normal(12)[times % 12] + slope * times)[:, None]


def adjustments() -> None:
    """A monthly AR(1) of 0.6, T = 240; 200 samples each."""
    rows = []
    cases = {
        "Nothing": (0, 0),
        "A pattern of s.d. 2": (2, 0),
        "A drift of 0.02": (0, 0.02),
        "Both": (2, 0.02),
    }
    for name, sizes in cases.items():
        samples = [
            Sample(_monthly(rng, 240, *sizes), ["x"], frequency="monthly")
            for rng in generators(200)
        ]
        results = [analyse(sample, Options(methods=["likelihood"])) for sample in samples]
        found = [(r.estimate == 1, r.options.seasons > 1, r.options.detrend) for r in results]
        rows.append([name, *(f"{share:.1%}" for share in np.mean(found, axis=0))])
    show(["Added", "Order 1", "Seasons found", "Drift found"], rows)


def forecasts() -> None:
    """How often the 95% interval holds the value; 300 samples each (100 of vibration)."""
    horizon = 12

    def paper(n_obs):
        return lambda rng: draw_samples(Design(n_obs=n_obs + horizon), [rng])[0]

    cases = {
        "The paper's design, T = 100": (300, paper(100), {}),
        "The same, T = 500": (300, paper(500), {}),
        "Monthly, with seasons and a drift, T = 120": (
            300,
            lambda rng: _monthly(rng, 132, 2, 0.05),
            {},
        ),
        "A plant with an unknown coloured input, T = 500": (
            300,
            lambda rng: plants.experiment(rng, 3, "coloured", 512).series,
            {"inputs": ["y1"]},
        ),
        "Four modes, T = 6,000": (100, lambda rng: vibration.clean(rng).series, {}),
    }
    rows = []
    for name, (count, draw, options) in cases.items():
        held = []
        for series in map(draw, generators(count)):
            names = [f"y{column + 1}" for column in range(series.shape[1])]
            sample = Sample(
                series[:-horizon], names, frequency="monthly" if "Monthly" in name else None
            )
            own = Options(methods=["likelihood"], modes=False, horizon=horizon, **options)
            ahead = analyse(sample, own).forecast
            later = series[-horizon:, -ahead.mean.shape[1] :]
            held.append(np.mean((ahead.lower < later) & (later < ahead.upper), axis=1))
        rows.append([name, *(f"{share:.1%}" for share in np.mean(held, axis=0)[[0, 3, 11]])])
    show(["Series", "1 step", "4", "12"], rows)


if __name__ == "__main__":
    print_tables(orders, unnamed, adjustments, forecasts)

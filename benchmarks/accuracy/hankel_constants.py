"""How much hankel's answers depend on the constants of its drift, its inputs and its quick search.

python -m benchmarks.accuracy.hankel_constants [TABLE ...]
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import signal

from benchmarks.accuracy.hankel_inputs import looks_driven
from benchmarks.accuracy.hankel_modes import generators
from benchmarks.accuracy.tables import print_tables
from benchmarks.accuracy.varying import vary
from core.hankel import estimate
from core.hankel.adjustments import adjust
from core.hankel.fitting.modes import MAX_DAMPING
from core.hankel.fitting.system import poles
from core.hankel.options import Options
from core.hankel.record import Record
from core.hankel.result import Result
from core.hankel.simulation.design import Design, draw_samples
from core.sample import Sample
from core.types import Array
from tests import plants


def _share(found: Iterable[object]) -> str:
    return f"{np.mean([bool(each) for each in found]):.1%}"


def _warned(results: Iterable[Result], *codes: str) -> str:
    return _share(any(each.code in codes for each in result.warnings) for result in results)


def drift() -> None:
    """How often a drift is removed from an AR(1) of 240 observations; 300 samples each."""
    cases = {"None, root 0.6": (0.6, 0), "None, root 0.95": (0.95, 0), "Random walk": (1, 0)}
    cases |= {"0.01 a step, root 0.6": (0.6, 0.01), "0.02 a step": (0.6, 0.02)}

    def found(rng: np.random.Generator, root: float, slope: float) -> bool:
        series = signal.lfilter([1], [1, -root], rng.standard_normal(340))[100:]
        sample = Sample.of((series + slope * np.arange(240))[:, None])
        return adjust(Record.of(sample, Options()), None, Options()).slopes is not None

    vary(
        "hankel",
        list(cases),
        lambda: [_share(found(rng, *case) for rng in generators(300)) for case in cases.values()],
        {"adjustments._DRIFT_LEVEL": [0.001, 0.004], "adjustments._COSINES": [10, 15]},
    )


def unnamed() -> None:
    """How often looks_like_input warns at T = 500; 200 samples each."""
    cases: dict[str, Callable[[np.random.Generator], Array]] = {
        "No input": lambda rng: draw_samples(Design(n_obs=500), [rng])[0],
        "None, order 1": lambda rng: draw_samples(Design(n_obs=500, n_series=2, order=1), [rng])[0],
        "A white one": lambda rng: plants.experiment(rng, 3, "white", 500).series,
        "A coloured one": lambda rng: plants.experiment(rng, 3, "coloured", 500).series,
    }
    groups = [list(map(draw, generators(200))) for draw in cases.values()]
    others = {
        "_MIN_CAUSALITY": [0.24, 0.38],
        "_MIN_ASYMMETRY": [8, 12.5],
        "_MIN_CAUSALITY_IF_WHITE": [0.96, 1.5],
    }
    others |= {
        "_WHITE_R_SQUARED": [0.16, 0.25],
        "_REVERSE_LEVEL": [0.005, 0.02],
        "_MIN_DEVIANCE": [104, 163],
    }
    vary(
        "hankel",
        list(cases),
        lambda: [_share(map(looks_driven, group)) for group in groups],
        {f"diagnostics.input_notices.{name}": values for name, values in others.items()},
    )


def driven() -> None:
    """Plants of order 2 to 6 under a coloured input, T = 1,000; 20 samples each."""
    records = [
        plants.experiment(rng, 2 + at % 5, "coloured", 1_000)
        for at, rng in enumerate(generators(20))
    ]
    true = [poles(record.plant.A) for record in records]
    pairs = [sum(p.imaginary > 0 and p.damping_ratio < MAX_DAMPING for p in each) for each in true]
    loops = [plants.closed_loop(rng, 1_000) for rng in generators(20)]
    sine = np.sin(np.arange(1_000) / 5)[:, None]
    sines = [
        np.hstack(
            [sine, plants.response(record.plant, sine) + 0.1 * rng.standard_normal(sine.shape)]
        )
        for record, rng in zip(records, generators(20), strict=True)
    ]

    def measure() -> list[str]:
        sound, looped, poor = (
            [
                estimate(series, inputs=["y1"], methods=["likelihood"], modes=True)
                for series in group
            ]
            for group in ([record.series for record in records], loops, sines)
        )
        return [
            _share(len(one.fit.modes) == count for one, count in zip(sound, pairs, strict=True)),
            _warned(sound, "feedback", "poor_excitation"),
            _warned(looped, "feedback"),
            _warned(poor, "poor_excitation"),
        ]

    others = {
        "diagnostics.input_notices._FEEDBACK_LEVEL": [0.0005, 0.002],
        "diagnostics.input_notices._MIN_EXCITATION": [0.005, 0.02],
        "diagnostics.input_notices._EXCITATION_LAGS": [32, 50],
        "diagnostics.input_notices._FEEDBACK_STEPS": [6, 10],
        "diagnostics.input_notices._MIN_FEEDBACK": [0.01, 0.04],
        "fitting.plant_modes._LEAST_SHARE": [0.24, 0.38],
    }
    header = ["As many modes as it has", "False alarm", "Feedback warned", "A sine warned"]
    vary("hankel", header, measure, others)


def quick() -> None:
    """The order right at T = 6,000 and 20,000, 3 series; 15 samples each."""
    cases = {
        "The paper's design, modulus 0.4, with noise": Design(n_obs=6_000, modulus=0.4, noisy=True),
        "Order 6, well separated": Design(n_obs=20_000, order=6, family="well_separated"),
    }

    def right(design: Design) -> str:
        samples = draw_samples(design, list(generators(15)))
        results = (estimate(one, methods=["likelihood"], horizon=0) for one in samples)
        return _share(result.estimate == design.order for result in results)

    others = {
        "options._LARGE_SAMPLE": [10**9],
        "selection.likelihood._LARGE_SAMPLE": [10**9],
        "selection.likelihood._QUICK_TOLERANCE": [0.1, 4],
        "selection.likelihood._NEIGHBOURS": [1, 4],
    }
    vary("hankel", list(cases), lambda: list(map(right, cases.values())), others)


if __name__ == "__main__":
    print_tables(drift, unnamed, driven, quick)

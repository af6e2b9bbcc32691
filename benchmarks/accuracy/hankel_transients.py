"""The figures for hankel's growing oscillations, decays and impulse responses, as Markdown tables.

python -m benchmarks.accuracy.hankel_transients [TABLE ...]
"""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
from scipy import signal

from benchmarks.accuracy.tables import print_tables, show
from core.hankel import estimate, simulate
from core.hankel.fitting.modes import HankelMode, find_modes, growing_modes
from core.hankel.selection.moments import Moments
from core.hankel.selection.recognition import is_transient
from tests import vibration

# The methods were developed on other seeds.
SEED = 73_094


def generators(count: int, stream: int) -> Iterator[np.random.Generator]:
    return (np.random.default_rng([SEED, stream, index]) for index in range(count))


def _modes(series: np.ndarray) -> list[HankelMode]:
    """Those of a default estimate. A stationary record's need no order, so none is sought."""
    if is_transient([series]):
        return estimate(series).fit.modes or []
    return find_modes(Moments.of(series)).modes


def growth() -> None:
    """Records of 900 samples whose growth is found; 60 of each kind, with a stable mode beside."""
    rows = []
    for stream, (factor, driven) in enumerate([(5, False), (5, True), (8, True), (30, True)]):
        records = [vibration.growing(rng, factor, driven=driven) for rng in generators(60, stream)]
        found = np.array([bool(growing_modes(_modes(record.series))) for record in records])
        shown = np.array([not driven or record.growth >= 5 for record in records])
        rows.append(
            [factor, driven, f"{found.mean():.0%}", f"{found[shown].sum()} of {shown.sum()}"]
        )
    show(["Free growth", "Driven by noise", "Found", "Where the amplitude grew fivefold"], rows)


def false_growth() -> None:
    """Stationary records of 900 samples and one to four modes that are said to grow, of 150."""
    rows = []
    for stream, damping in enumerate((0.002, 0.005, 0.02), 10):
        records = (
            vibration.vibrate(rng, vibration.spread(rng, 1 + index % 4, 0.02), damping, 900)
            for index, rng in enumerate(generators(150, stream))
        )
        rows.append([f"{damping:.1%}", sum(bool(growing_modes(_modes(r.series))) for r in records)])
    show(["Damping", "False alarms"], rows)


def decays() -> None:
    """Four modes at 1% to 6% damping in three sensors, 400 samples; 50 records for each noise.

    Half have a quiet before the hit. Right is exactly the modes, with damping within 15%.
    """
    rows = []
    for stream, noise in enumerate((0, 0.002, 0.01, 0.02), 20):
        counts, covered = Counter[str](), []
        for index, rng in enumerate(generators(50, stream)):
            record = vibration.decay(rng, rng.uniform(0.01, 0.06), noise, quiet=50 * (index % 2))
            result = estimate(record.series)
            counts.update(name for name, found in result.methods.items() if found.estimate == 8)
            modes = result.fit.modes or []
            if len(modes) == 4 and np.allclose(
                [m.frequency for m in modes], record.frequencies, 0.02
            ):
                errors = np.array([mode.damping_ratio - record.damping for mode in modes])
                counts["right"] += bool(np.all(np.abs(errors) < 0.15 * record.damping))
                covered += list(np.abs(errors) < [1.96 * mode.damping_ratio_se for mode in modes])
        shares = [counts[name] / 50 for name in ("right", "likelihood", "bartlett", "aic", "bic")]
        rows.append([f"{noise:.1%}", *(f"{share:.0%}" for share in [*shares, np.mean(covered)])])
    show(["Noise", "Right", "likelihood", "bartlett", "aic", "bic", "Damping covered"], rows)


def markov() -> None:
    """60 exact Markov parameters of orders 2 to 8: the order right, of 140 systems."""
    rows = []
    for stream, (inputs, outputs) in enumerate([(1, 1), (1, 3), (3, 1), (2, 2)], 30):
        right = 0
        for index, rng in enumerate(generators(140, stream)):
            order = 2 + index % 7
            runs = vibration.markov_parameters(rng, order, inputs, outputs)
            series = np.column_stack([np.repeat(range(inputs), 60), np.vstack(runs)])
            right += estimate(series, runs="y1").estimate == order
        rows.append([inputs, outputs, right])
    show(["Inputs", "Outputs", "Right"], rows)


def recognition() -> None:
    """Records that are no free response but are taken for one, of 100."""
    kinds: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
        "The paper's design, T = 50": lambda rng: simulate(n_obs=50, seed=int(rng.integers(10**9))),
        "One mode at 0.2% damping, T = 900": lambda rng: (
            vibration.vibrate(rng, [0.04], 0.002, 900).series
        ),
        "A random walk, T = 100": lambda rng: rng.normal(size=(100, 1)).cumsum(axis=0),
        "A summed random walk, T = 200": lambda rng: (
            rng.normal(size=(200, 1)).cumsum(axis=0).cumsum(axis=0)
        ),
        "An AR(1) whose size falls thirtyfold, T = 400": lambda rng: (
            signal.lfilter([1], [1, -0.7], rng.normal(size=400)) * np.geomspace(30, 1, 400)
        )[:, None],
    }
    rows = (
        [name, sum(is_transient([kind(rng)]) for rng in generators(100, stream))]
        for stream, (name, kind) in enumerate(kinds.items(), 40)
    )
    show(["Record", "Taken for a transient"], rows)


if __name__ == "__main__":
    print_tables(decays, markov, growth, false_growth, recognition)

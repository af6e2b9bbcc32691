"""The figures for hankel's modes, as Markdown tables.

python -m benchmarks.accuracy.hankel_modes [TABLE ...]
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import signal

from benchmarks.accuracy.tables import print_tables, show
from core.hankel.fitting.modes import (
    ModalAnalysis,
    band_search,
    candidates,
    find_modes,
    peaks,
    poles,
    tones,
)
from core.hankel.selection.moments import Moments
from tests import vibration
from tests.vibration import Vibration, spread, vibrate

# The method was developed on other seeds.
SEED = 20_263
DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
# From pyOMA2 1.4.3, in Hz.
STEEL_FRAME = [1.230, 1.434, 2.100, 4.016, 4.774, 6.681, 7.615, 9.665, 12.168]
HERITAGE_COURT = [1.226, 1.287, 1.445, 3.855, 4.244]

Kind = Callable[[np.random.Generator], Vibration]
USUAL: dict[str, Kind] = {
    "Clean": vibration.clean,
    "Behind an 8th-order elliptic filter": vibration.filtered,
    "After `scipy.signal.decimate`": vibration.decimated,
    "Oversampled ten times, 0.4% damping, T = 30,000": vibration.oversampled,
    "With a tone and a drift": vibration.hum_and_drift,
    "Two modes 2% apart, 1% damping": vibration.close_pair,
    "Ten modes in four sensors": vibration.ten_modes,
}


def _four(rng: np.random.Generator, **changes: float) -> Vibration:
    return vibrate(rng, spread(rng), **changes)


def _changed(change: Callable[[np.ndarray], np.ndarray]) -> Kind:
    def kind(rng: np.random.Generator) -> Vibration:
        record = vibration.clean(rng)
        record.series = change(record.series)
        return record

    return kind


HARDER: dict[str, Kind] = {
    "One sensor": partial(_four, sensors=1),
    "One force for all modes": partial(_four, forces=1),
    "Noise of 50%": partial(_four, noise=0.5),
    "5% damping": partial(_four, damping=0.05),
    "T = 1,000": partial(_four, n_obs=1000),
    "24 sensors": partial(_four, sensors=24),
    "Behind a band-pass filter": _changed(
        lambda y: signal.sosfilt(signal.butter(4, [0.03, 0.75], "band", output="sos"), y, axis=0)
    ),
    "Behind a filter with 1 dB of ripple": _changed(
        lambda y: signal.sosfilt(signal.ellip(8, 1, 60, 0.8, output="sos"), y, axis=0)
    ),
    "A mode at 90% of a filter's cutoff": lambda rng: vibration.anti_aliased(
        vibrate(rng, [0.1, 0.2, 0.36])
    ),
    "Gusts: the level varies tenfold": _changed(
        lambda y: y * 10 ** (np.sin(np.arange(len(y)) / 300)[:, None] / 2)
    ),
    "Two modes 2% apart, one force": lambda rng: vibrate(
        rng, rng.uniform(0.05, 0.25) * np.array([1, 1.02]), 0.01, forces=1
    ),
    "Two modes 2% apart, two sensors": partial(vibration.close_pair, sensors=2),
}


def generators(count: int) -> Iterator[np.random.Generator]:
    return (np.random.default_rng([SEED, index]) for index in range(count))


def modes_of(series: np.ndarray) -> ModalAnalysis:
    return find_modes(Moments.of(series))


def is_right(found: ModalAnalysis, record: Vibration) -> bool:
    ours = [mode.frequency for mode in found.modes]
    return len(ours) == len(record.frequencies) and np.allclose(ours, record.frequencies, 0.02, 0)


def _table(kinds: dict[str, Kind], count: int) -> None:
    rows = []
    for name, kind in kinds.items():
        right, extra, scores = 0, 0, []
        for record in map(kind, generators(count)):
            found = modes_of(record.series)
            extra += len(found.modes) > len(record.frequencies)
            if is_right(found, record):
                right += 1
                scores += [
                    [
                        (m.frequency - f) / m.frequency_se,
                        (m.damping_ratio - record.damping) / m.damping_ratio_se,
                    ]
                    for m, f in zip(found.modes, record.frequencies, strict=True)
                ]
        shares = right / count, extra / count, *np.mean(np.abs(scores) < 1.96, axis=0)
        rows.append([name, *(f"{share:.0%}" for share in shares)])
    show(["Record", "Exactly right", "Too many", "Frequency covered", "Damping covered"], rows)


def usual() -> None:
    """200 records of each kind. Right is exactly the true modes, each within 2%."""
    _table(USUAL, 200)


def harder() -> None:
    """50 records of each kind."""
    _table(HARDER, 50)


def _first_order(rng: np.random.Generator, pole: float, shape: tuple[int, int]) -> np.ndarray:
    return signal.lfilter([1], [1, -pole], rng.standard_normal(shape), axis=0)


def false_modes() -> None:
    """Samples with any mode or tone, of 100 each."""
    poles_, rows = (0, 0.5, 0.95, -0.8), []
    for shape in ((100, 1), (500, 1), (500, 3), (6000, 1), (6000, 3)):
        row = ["{:,} × {}".format(*shape)]
        for pole in poles_:
            found = [modes_of(_first_order(rng, pole, shape)) for rng in generators(100)]
            row.append(f"{np.mean([bool(each.modes or each.tones) for each in found]):.0%}")
        rows.append(row)
    show(["T × series", *(f"Pole {pole}" for pole in poles_)], rows)


def real() -> None:
    """The listed frequencies of two measured records, whole and in parts."""
    frame = np.load(DATA / "steel_frame.npy")[:, :5].astype(float)
    records = {
        "Steel frame": (frame, 256, STEEL_FRAME),
        "Its first half": (frame[: len(frame) // 2], 256, STEEL_FRAME),
        "Its second half": (frame[len(frame) // 2 :], 256, STEEL_FRAME),
        "Its three velocities": (frame[:, :3], 256, STEEL_FRAME),
        "Decimated by 6": (signal.decimate(frame, 6, axis=0), 256 / 6, STEEL_FRAME),
        "Heritage Court": (np.loadtxt(DATA / "heritage_court.asc"), 40, HERITAGE_COURT),
    }
    rows = []
    for name, (series, rate, listed) in records.items():
        modes = modes_of(series).modes
        gaps = np.abs(np.divide.outer([rate * mode.frequency for mode in modes], listed) - 1)
        damping = [modes[at].damping_ratio for at in gaps.argmin(axis=0)]
        others = sum(rate * mode.frequency < 1.01 * listed[-1] for mode in modes) - len(listed)
        span = f"{min(damping):.2%} to {max(damping):.2%}"
        rows.append([name, f"{gaps.min(axis=0).max():.2%}", span, others, len(modes)])
    show(["Record", "Largest gap", "Damping", "Others in that range", "All modes"], rows)


def constants() -> None:
    """Each constant at 0.8 and 1.25 times its value: of 28 usual records, those exactly right, and
    of 20 first-order samples, those with no mode."""
    tuned = {
        candidates: [
            "_MIN_RECURRENCES",
            "_MAX_MOVE",
            "_MIN_PROMINENCE",
            "_STRONG",
            "_MIN_SHARE",
            "_NARROW",
            "_FILTER_FALL",
            "_RIPPLE",
        ],
        peaks: ["_CENTRE", "_MIN_HALF_WIDTH"],
        poles: ["_SPLIT_DISTANCE", "_SPLIT_MAC", "_DISTINCT_STRENGTH"],
        band_search: ["_BAND_RATIO", "_MARGIN", "_MAX_ROWS", "_SAMPLES_PER_ROW", "_CROWDED_SHARE"],
        tones: ["_MAX_SKIRT", "_MAX_TONE_DAMPING"],
    }
    records = [kind(rng) for kind in USUAL.values() for rng in generators(4)]
    noise = [_first_order(rng, 0.8, (500, 2)) for rng in generators(20)]
    rows = []
    for module, names in tuned.items():
        for name in names:
            value, row = getattr(module, name), [name.strip("_").lower()]
            for factor in (0.8, 1.25):
                with mock.patch.object(module, name, factor * value):
                    right = sum(is_right(modes_of(each.series), each) for each in records)
                    row.append(f"{right}, {sum(not modes_of(each).modes for each in noise)}")
            rows.append([*row, value])
    show(["Constant", "× 0.8", "× 1.25", "Value"], rows)


if __name__ == "__main__":
    print_tables(usual, harder, false_modes, real, constants)

"""Simulated driven plants with a known order, built without the code under test."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, signal


@dataclass
class Experiment:
    # Time × (inputs, then outputs).
    series: np.ndarray
    plant: signal.StateSpace


def excitation(rng, kind, n_obs, count=1):
    white = rng.standard_normal((n_obs, count))
    if kind == "coloured":
        coloured = signal.lfilter([1], [1, -1.2, 0.5], white, axis=0)
        return coloured / coloured.std(axis=0)
    if kind == "held":
        return np.repeat(np.sign(white), 5, axis=0)[:n_obs]
    return white


def random_plant(rng, order, inputs=1, outputs=1):
    """Poles of modulus 0.7 to 0.95 in slices of their own, with loadings of length 1."""
    pairs = order // 2
    angles = 2.4 * (np.arange(pairs) + rng.uniform(0.25, 0.75, pairs)) / max(pairs, 1)
    poles = rng.uniform(0.7, 0.95, pairs) * np.exp(1j * angles)
    parts = [[[pole.real, -pole.imag], [pole.imag, pole.real]] for pole in poles]
    a = linalg.block_diag(*parts, *[[[rng.uniform(0.5, 0.9)]]] * (order % 2))
    b, c = rng.standard_normal((order, inputs)), rng.standard_normal((outputs, order))
    b, c = b / np.linalg.norm(b, axis=1, keepdims=True), c / np.linalg.norm(c, axis=0)
    return signal.StateSpace(a, b, c, np.zeros((outputs, inputs)), dt=1)


def response(plant, inputs):
    poles, basis = np.linalg.eig(plant.A)
    forces = np.linalg.solve(basis, plant.B) @ inputs.T
    states = [signal.lfilter([0, 1], [1, -p], f) for p, f in zip(poles, forces, strict=True)]
    return (plant.C @ basis @ states).real.T + inputs @ plant.D.T


def experiment(rng, order, kind="white", n_obs=2000, inputs=1, outputs=1, noise=0.1):
    """The outputs are measured with white noise, of `noise` times their standard deviation."""
    plant, applied = (
        random_plant(rng, order, inputs, outputs),
        excitation(rng, kind, n_obs + 200, inputs),
    )
    measured = response(plant, applied)
    measured += noise * measured.std(axis=0) * rng.standard_normal(measured.shape)
    return Experiment(np.hstack([applied, measured])[200:], plant)


def closed_loop(rng, n_obs):
    """A plant with a pole at 0.7, whose input answers the last output."""
    series = rng.standard_normal((n_obs, 2))
    for t in range(1, n_obs):
        series[t] += [-0.4 * series[t - 1, 1], 0.7 * series[t - 1, 1] + series[t - 1, 0]]
    return series


STEP_KINDS = ("one lag", "two lags", "three lags", "oscillating", "inverse response", "dead time")


@dataclass
class Trial:
    # Time × (the input, the output), and for several runs their number after those.
    series: np.ndarray
    order: int
    gain: float


def _process(rng, kind, lag):
    """A continuous plant of gain 1 as SciPy samples it, with its order."""
    ratios = {"one lag": 0, "dead time": 0, "three lags": 2}.get(kind, 1)
    lags = lag * np.cumprod([1, *rng.uniform(0.15, 0.6, ratios)])
    numerator, denominator = [1.0], np.poly(-1 / lags) * lags.prod()
    if kind == "oscillating":
        damping = rng.uniform(0.08, 0.7)
        denominator = [(lag * damping) ** 2, 2 * lag * damping**2, 1]
    elif kind == "inverse response":
        numerator = [-lag * rng.uniform(0.3, 1), 1]
    b, a, _ = signal.cont2discrete((numerator, denominator), 1)
    return b.ravel(), a


def disturbance(rng, n_obs, colour):
    """An AR(1) of variance 1 with the root `colour`."""
    shocks = rng.standard_normal(n_obs + 200) * np.sqrt(1 - colour**2)
    return signal.lfilter([1], [1, -colour], shocks)[200:]


def step_test(rng, kind, before=10, n_obs=500, noise=0.01, colour=0.0, lags_seen=(4, 12)):
    """One step, which lasts `lags_seen` of the longest lag. `noise` is a share of the change."""
    lag = n_obs / rng.uniform(*lags_seen)
    b, a = _process(rng, kind, lag)
    delay = round(lag * rng.uniform(0.1, 0.8)) if kind == "dead time" else 0
    gain, size = rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 1), rng.uniform(1, 50)
    step = size * (np.arange(-before, n_obs) >= 0)
    output = gain * signal.lfilter([0] * delay + list(b), a, step) + 100 * rng.normal()
    output += noise * abs(gain) * size * disturbance(rng, len(step), colour)
    return Trial(np.column_stack([step + 20, output]), len(a) - 1, gain)


def repeated_steps(rng, kind, count=4, before=20, n_obs=200, noise=0.01, motion=0.0):
    """Runs of one step each, with their own offsets. Each starts `motion` steps away from rest."""
    b, a = _process(rng, kind, n_obs / rng.uniform(4, 12))
    gain, runs = rng.uniform(0.5, 2), []
    for run in range(count):
        step = rng.choice([-1, 1]) * rng.uniform(0.5, 1.5) * (np.arange(-before, n_obs) >= 0)
        earlier = np.full(n_obs, motion * rng.normal())
        output = gain * signal.lfilter(b, a, np.append(earlier, step))[n_obs:] + 10 * rng.normal()
        output += noise * gain * rng.standard_normal(len(step))
        runs.append(np.column_stack([step + rng.normal(), output, np.full(len(step), run)]))
    return Trial(np.vstack(runs), len(a) - 1, gain)


def several_runs(rng, order, count=4, n_obs=300, noise=0.05, kind="held"):
    """Each run has an offset of its own, and starts in a state three times the usual size."""
    while True:
        plant = random_plant(rng, order)
        gain = (plant.C @ np.linalg.solve(np.eye(order) - plant.A, plant.B)).item()
        size = response(plant, excitation(rng, kind, 1000)).std()
        # A gain near zero cannot be found to within a share of itself.
        if abs(gain) > size / 2:
            break
    runs = []
    for run in range(count):
        applied = excitation(rng, kind, n_obs + 100)
        applied[:100] *= 3
        output = response(plant, applied)[100:] + 5 * size * rng.normal()
        output += noise * size * rng.standard_normal(output.shape)
        runs.append(np.hstack([applied[100:], output, np.full_like(output, run)]))
    return Trial(np.vstack(runs), order, gain)


def integrating(rng, n_obs=2000, noise=0.05, drift=0.0):
    """A lag and an integrator under an input whose mean is not zero. `gain` is the ramp's rate."""
    applied = np.repeat(rng.choice([-1.0, 1.0], n_obs // 10), 10) + 0.2 * rng.normal()
    pole, rate = rng.uniform(0.5, 0.9), rng.uniform(0.05, 0.2)
    output = np.cumsum(signal.lfilter([0, rate * (1 - pole)], [1, -pole], applied))
    output += noise * rng.standard_normal(n_obs) + drift * rng.standard_normal(n_obs).cumsum()
    return Trial(np.column_stack([applied + 3, output]), 2, rate)

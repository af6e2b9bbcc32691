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

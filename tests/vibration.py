"""Simulated vibration records with known modes, built without the code under test."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, signal


@dataclass
class Vibration:
    series: np.ndarray
    # Undamped, in cycles per observation.
    frequencies: np.ndarray
    damping: float
    shapes: np.ndarray
    # The amplitude in the last tenth of the record over that in the first.
    growth: float = 1.0


def vibrate(rng, frequencies, damping=0.015, n_obs=6000, sensors=3, noise=0.1, forces=None):
    """Modes of unit variance with normal shapes. Each has its own force, or all share `forces`."""
    frequencies = np.asarray(frequencies)
    poles = np.exp(2 * np.pi * frequencies * (-damping + 1j * np.sqrt(1 - damping**2)))
    burn_in = int(5 / (2 * np.pi * damping * frequencies.min()))
    loads = rng.standard_normal((forces or len(poles), burn_in + n_obs))
    if forces:
        loads = rng.standard_normal((len(poles), forces)) @ loads
    responses = np.array(
        [
            signal.lfilter([1], [1, -2 * pole.real, abs(pole) ** 2], load)[burn_in:]
            for pole, load in zip(poles, loads, strict=True)
        ]
    )
    shapes = rng.standard_normal((sensors, len(poles)))
    series = (shapes @ (responses / responses.std(axis=1, keepdims=True))).T
    series += noise * series.std(axis=0) * rng.standard_normal(series.shape)
    return Vibration(series, frequencies, damping, shapes)


def spread(rng, count=4, low=0.045, high=0.29):
    """Frequencies that each keep to the middle of their own slice."""
    return low + (high - low) * (np.arange(count) + rng.uniform(0.1, 0.9, count)) / count


def anti_aliased(record, cutoff=0.4):
    sections = signal.ellip(8, 0.1, 80, 2 * cutoff, output="sos")
    record.series = signal.sosfilt(sections, record.series, axis=0)
    return record


def clean(rng):
    return vibrate(rng, spread(rng))


def filtered(rng):
    return anti_aliased(clean(rng))


def decimated(rng):
    record = vibrate(rng, spread(rng) / 4, n_obs=24_000)
    record.series = signal.decimate(record.series, 4, axis=0)
    record.frequencies *= 4
    return record


def oversampled(rng):
    return anti_aliased(vibrate(rng, spread(rng) / 10, 0.004, 30_000))


def hum_and_drift(rng):
    record = clean(rng)
    times, size = np.arange(len(record.series))[:, None], record.series.std(axis=0)
    hum = np.sin(2 * np.pi * rng.uniform(0.31, 0.45) * times + rng.uniform(0, 6, 3))
    record.series += size * (0.5 * hum + rng.normal(0, 3, 3) * times / len(times))
    return record


def close_pair(rng, sensors=3):
    return vibrate(rng, rng.uniform(0.05, 0.25) * np.array([1, 1.02]), 0.01, sensors=sensors)


def ten_modes(rng):
    return vibrate(rng, spread(rng, 10, 0.02, 0.42), 0.01, sensors=4)


def growing(rng, factor, *, driven, n_obs=900, sensors=3, noise=0.1, others=1):
    """One mode whose free response grows by `factor` over the record, beside `others` stable ones.

    If it is `driven`, noise excites it all along from the level of a mode with that much positive
    damping, so the growth that a sample shows varies.
    """
    frequency, rate = rng.uniform(0.03, 0.12), np.log(factor) / n_obs
    pole = np.exp(rate + 2j * np.pi * frequency)
    forces = np.zeros(n_obs, complex)
    if driven:
        forces += np.sqrt(rate) * (rng.standard_normal((n_obs, 2)) @ [1, 1j])
    forces[0] = np.exp(2j * np.pi * rng.uniform())
    state = signal.lfilter([1], [1, -pole], forces)
    shape = rng.standard_normal((sensors, 1))
    series = state.real[:, None] * shape.T + noise * rng.standard_normal((n_obs, sensors))
    if others:
        series += 0.3 * vibrate(rng, spread(rng, others, 0.16, 0.3), 0.03, n_obs, sensors).series
    record = Vibration(series, np.array([frequency]), -rate / (2 * np.pi * frequency), shape)
    record.growth = np.abs(state[-n_obs // 10 :]).mean() / np.abs(state[: n_obs // 10]).mean()
    return record


def decay(rng, damping=0.02, noise=0.01, n_obs=400, sensors=3, modes=4, quiet=0, frequencies=None):
    """Modes that ring down from amplitudes near 1, after `quiet` samples of rest.

    `noise` is a share of the peak, and each sensor has an offset.
    """
    if frequencies is None:
        frequencies = spread(rng, modes, 0.02, 0.3)
    frequencies = np.asarray(frequencies)
    exponents = 2 * np.pi * frequencies * (-damping + 1j * np.sqrt(1 - damping**2))
    phases = np.exp(2j * np.pi * rng.uniform(size=len(frequencies)))
    shapes = rng.standard_normal((sensors, len(frequencies)))
    shapes *= rng.uniform(0.5, 1.5, len(frequencies)) / np.linalg.norm(shapes, axis=0)
    series = (phases * np.exp(np.outer(np.arange(n_obs), exponents))).real @ shapes.T
    series = np.vstack([np.zeros((quiet, sensors)), series])
    series += noise * np.abs(series).max() * rng.standard_normal(series.shape)
    return Vibration(series + rng.normal(0, 0.3, sensors), frequencies, damping, shapes)


def markov_parameters(rng, order, inputs=1, outputs=1, n_obs=60):
    """D, CB, CAB, … of a random stable system: a run of time × outputs for each input."""
    n_pairs = rng.integers(0, order // 2 + 1)
    blocks = [[[rng.uniform(-0.9, 0.95)]] for _ in range(order - 2 * n_pairs)]
    for pole in rng.uniform(0.5, 0.97, n_pairs) * np.exp(1j * rng.uniform(0.1, 3, n_pairs)):
        blocks.append([[pole.real, pole.imag], [-pole.imag, pole.real]])
    basis = rng.standard_normal((order, order))
    a = basis @ linalg.block_diag(*blocks) @ np.linalg.inv(basis)
    states, c = rng.standard_normal((order, inputs)), rng.standard_normal((outputs, order))
    parameters = [rng.integers(2) * rng.standard_normal((outputs, inputs))]
    for _ in range(n_obs - 1):
        parameters.append(c @ states)
        states = a @ states
    return list(np.transpose(parameters, (2, 0, 1)))

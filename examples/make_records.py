"""Write simulated_footbridge.csv and simulated_heater.csv beside this script."""

from pathlib import Path

import numpy as np
from scipy import signal

rng = np.random.default_rng(2)


def write(name: str, header: str, rate: float, columns: np.ndarray) -> None:
    table = np.column_stack([np.arange(len(columns)) / rate, columns])
    np.savetxt(Path(__file__).with_name(name), table, "%.2f", ",", header=header, comments="")


def footbridge() -> None:
    """Three sensors for two minutes, with a pump nearby. The logger thins 200 Hz to 50."""
    rate, n_obs, burn_in = 200, 24_000, 4_000
    places = np.array([0.2, 0.45, 0.7])
    accelerations = np.zeros((n_obs, len(places)))
    for half_waves, (hertz, damping) in enumerate([(2.1, 0.012), (7.4, 0.008), (14.8, 0.015)], 1):
        pole = np.exp(2 * np.pi * hertz / rate * (-damping + 1j * np.sqrt(1 - damping**2)))
        force = rng.standard_normal(burn_in + n_obs)
        mode = signal.lfilter([1], np.poly([pole, pole.conjugate()]), force)[burn_in:]
        accelerations += 10 * np.outer(mode / mode.std(), np.sin(half_waves * np.pi * places))
    pump = np.sin(2 * np.pi * 11.5 / rate * np.arange(n_obs))
    accelerations += np.outer(pump, [4, 2, 1]) + rng.normal(0, 2, accelerations.shape)
    thinned = signal.decimate(accelerations, 4, axis=0)
    write("simulated_footbridge.csv", "time_s,west,middle,east", rate / 4, thinned)


def heater() -> None:
    """A power that wanders, and a temperature that follows it through two lags."""
    n_obs, burn_in = 1_000, 200
    power = signal.lfilter([5], [1, -1.2, 0.5], rng.standard_normal(burn_in + n_obs))
    warmth = signal.lfilter([0, 0.016], np.poly([0.9, 0.6]), power)
    temperature = 40 + warmth + rng.normal(0, 0.1, len(power))
    columns = np.column_stack([50 + power, temperature])[burn_in:]
    write("simulated_heater.csv", "time_s,power,temperature", 1, columns)


footbridge()
heater()

"""Write simulated_fuel.csv and simulated_rates.csv beside this script.

python examples/make_economies.py
"""

from pathlib import Path

import numpy as np

rng = np.random.default_rng(1)


def write(name, times, columns, decimals):
    lines = [",".join(["time", *columns])]
    for time, row in zip(times, np.column_stack(list(columns.values())), strict=True):
        lines.append(",".join([time, *(f"{value:.{decimals}f}" for value in row)]))
    Path(__file__).with_name(name).write_text("\n".join(lines) + "\n")


def fuel(months=240):
    """In logs, pump = 0.6 crude + 0.4 wages in the long run, and only the pump price adjusts."""
    logs = np.zeros((months, 3))
    for month in range(1, months):
        gap = logs[month - 1] @ [1, -0.6, -0.4]
        step = np.array([-0.25 * gap, 0, 0]) + rng.normal(
            [0.002, 0.002, 0.002], [0.01, 0.04, 0.015]
        )
        logs[month] = logs[month - 1] + step
    month = np.arange(months)
    summer, tax_from_2013 = 0.02 * np.cos(2 * np.pi * (month - 6) / 12), 0.15 * (month >= 144)
    logs[:, 0] += summer + tax_from_2013
    times = [f"{2001 + at // 12}-{at % 12 + 1:02}" for at in month]
    indices = dict(zip(["pump", "crude", "wages"], 100 * np.exp(logs.T), strict=True))
    write("simulated_fuel.csv", times, indices, 2)


def rates(quarters=160):
    """In each of three countries the spread between two rates is stationary: ranks (1, 3)."""
    levels = np.zeros((quarters, 2, 3))
    for quarter in range(1, quarters):
        spreads = levels[quarter - 1, 0] - levels[quarter - 1, 1]
        shocks = rng.normal(0, 0.15, (2, 3)) + rng.normal(0, 0.08, (2, 1))
        levels[quarter] = levels[quarter - 1] + np.outer([-0.3, 0.1], spreads) + shocks
    levels += [[4], [5.5]]
    times = [f"{1981 + at // 4}Q{at % 4 + 1}" for at in range(quarters)]
    names = [
        f"{rate}_{place}" for rate in ("short", "long") for place in ("north", "south", "west")
    ]
    columns = dict(zip(names, levels.reshape(quarters, -1).T, strict=True))
    write("simulated_rates.csv", times, columns, 3)


fuel()
rates()

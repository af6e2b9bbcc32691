"""banded's forecasts from rolling origins, against a random walk with drift and Lee–Carter.

python -m benchmarks.accuracy.banded_forecasts [TABLE ...]

`countries` reads the folder $HMD: every *.Mx_1x1.txt of the Human Mortality Database, and every
*.csv of death rates with a header, the year in its first column and a column for each age.
"""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.accuracy.tables import print_tables, show
from core import banded
from core.types import Array

# The forecasts were developed on other seeds.
SEED = 2026
HORIZON = 10
LEADS = (1, 5, 10)
FIRST_ORIGIN = 30
AGES = np.arange(91)


def random_walk(past: Array) -> Array:
    drift = (past[-1] - past[0]) / (len(past) - 1)
    return past[-1] + np.arange(1, HORIZON + 1)[:, None] * drift


def lee_carter(past: Array) -> Array:
    """The first principal component as a random walk with drift, from its fitted last value."""
    means = past.mean(axis=0)
    left, sizes, right = np.linalg.svd(past - means, full_matrices=False)
    return means + random_walk(left[:, :1] * sizes[0]) * right[0]


def compare(panels: Iterable[Array], step: int) -> list[str]:
    """Mean squared errors in percent of the random walk's, and the coverage in percent."""
    figures: dict[int, list[Array]] = {lead: [] for lead in LEADS}
    for panel in panels:
        for origin in range(FIRST_ORIGIN, len(panel), step):
            past = panel[:origin]
            ours = banded.estimate(past, horizon=HORIZON).forecast
            means = np.stack([random_walk(past), ours.mean, lee_carter(past)], axis=1)
            for lead in (lead for lead in LEADS if origin + lead <= len(panel)):
                actual = panel[origin + lead - 1]
                held = (ours.lower[lead - 1] <= actual) & (actual <= ours.upper[lead - 1])
                figures[lead].append(np.vstack([(means[lead - 1] - actual) ** 2, held]).mean(1))
    walk, own, rival, held = np.transpose([np.mean(rows, axis=0) for rows in figures.values()])
    return [" / ".join(f"{100 * x:.0f}" for x in row) for row in (own / walk, rival / walk, held)]


def show_comparisons(named: Iterable[tuple[str, Iterable[Array]]], step: int) -> None:
    rows = ([name, *compare(panels, step)] for name, panels in named)
    show(["At 1 / 5 / 10 steps", "banded", "Lee–Carter", "coverage"], rows)


def slices(path: Path) -> Iterator[tuple[str, list[Array]]]:
    table = np.genfromtxt(path, skip_header=3, usecols=(0, 2, 3, 4)).reshape(-1, 111, 4)
    years, country = table[:, 0, 0], path.name.split(".")[0]
    for name, column, first, last, ages in [
        ("from 1950", 3, 1950, 9999, AGES),
        ("women", 1, 1950, 9999, AGES),
        ("men", 2, 1950, 9999, AGES),
        ("ages 50–90", 3, 1950, 9999, AGES[50:]),
        ("ages 0–50", 3, 1950, 9999, AGES[:51]),
        ("from 1970", 3, 1970, 9999, AGES),
        ("1921–1985", 3, 1921, 1985, AGES),
        ("1872–1914", 3, 1872, 1914, AGES),
    ]:
        rates = table[(years >= first) & (years <= last)][:, ages, column]
        if len(rates) >= FIRST_ORIGIN + HORIZON and (rates > 0).all():
            yield f"{country}, {name}", [np.log(rates)]


def death_rates(population: float, irregular: bool, rng: np.random.Generator) -> Array:
    """65 years of log rates with Poisson noise. Regular ones follow Lee and Carter's model;
    irregular ones add cohort effects, and shocks and changes of pace shared by nearby ages."""
    years = np.arange(65)[:, None]

    def smooth_over_ages(width: float) -> Array:
        kernel = np.exp(-0.5 * ((AGES[:, None] - AGES) / width) ** 2)
        return (
            rng.standard_normal((len(years), len(AGES))) @ kernel / np.linalg.norm(kernel, axis=0)
        )

    index = np.cumsum(1 + rng.standard_normal(years.shape), axis=0)
    logs = np.log(0.02 * np.exp(-1.5 * AGES) + 6e-4 + 6e-5 * np.exp(0.095 * AGES))
    logs = logs - index * (0.01 + 0.03 * np.exp(-AGES / 18))
    if irregular:
        pace = np.tril(0.88 ** np.abs(years - years.T)) @ (0.004 * smooth_over_ages(18))
        cohorts = 0.01 * rng.standard_normal((2, len(years) + len(AGES)))
        logs += np.cumsum(pace + 0.012 * smooth_over_ages(8), axis=0)
        logs += (0.6 * cohorts[0].cumsum() + cohorts[1])[years - AGES + AGES[-1]]
    alive = np.exp(-np.exp(logs).cumsum(axis=1))
    exposure = population * alive / alive.sum(axis=1, keepdims=True)
    return np.log(np.maximum(rng.poisson(exposure * np.exp(logs)), 0.5) / exposure)


def countries() -> None:
    """Log death rates, both sexes and ages 0 to 90 unless stated; every origin from 30 years."""
    folder = Path(os.environ.get("HMD", "."))
    named = [one for path in sorted(folder.glob("*.Mx_1x1.txt")) for one in slices(path)]
    for path in sorted(folder.glob("*.csv")):
        named.append((path.stem, [np.log(np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:])]))
    show_comparisons(named, 1)


def mortality() -> None:
    """Simulated log death rates; 5 panels a row, every fifth origin."""
    rng = np.random.default_rng(SEED)
    kinds = [("Lee–Carter", 60), ("Irregular", 10), ("Irregular", 60), ("Irregular", 300)]
    named = (
        (
            f"{kind}, {size} million",
            [death_rates(size * 1e6, kind == "Irregular", rng) for _ in range(5)],
        )
        for kind, size in kinds
    )
    show_comparisons(named, 5)


def other_panels() -> None:
    """40 locations; 10 panels a row, with origins at 30, 90 and 150 observations."""
    walks = np.random.default_rng(SEED).standard_normal((10, 160, 40))
    stationary = [
        banded.simulate(n_obs=160, n_series=40, bandwidth=2, seed=SEED + seed) for seed in range(10)
    ]
    named = [("Random walks with drift", (walks + 0.5).cumsum(axis=1))]
    show_comparisons([*named, ("The paper's design, bandwidth 2", stationary)], 60)


if __name__ == "__main__":
    print_tables(countries, mortality, other_panels)

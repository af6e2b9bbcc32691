"""The level and power of johansen's rank tests, as Markdown tables.

python -m benchmarks.accuracy.johansen [TABLE ...]

Every method gets the adjustments and the lags that the default chose.
"""

from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from benchmarks.accuracy.johansen_systems import SHORT_RUNS, Varied
from benchmarks.accuracy.tables import print_tables, run_cells, show
from core.johansen.fitting.specification import CASES
from core.johansen.options import Options
from core.johansen.selection import limits
from core.johansen.selection.methods import Method
from core.johansen.simulation.design import Design
from core.johansen.simulation.study import replicate
from core.simulation.replication import Streams
from tests.reference.johansen import published_critical_values

# The methods were developed on other seeds.
SEED = 2027
# 99 draws give a test of exact level 5%, with a little less power than 999.
DRAWS = 99
DEFAULT: Method = "union_bootstrap"
METHODS: list[Method] = [
    DEFAULT,
    "corrected_bootstrap",
    "wild_bootstrap",
    "corrected_trace",
    "trace",
    "max_eigenvalue",
    "bic",
    "hq",
]
USUAL = Varied(n_series=5, rank=2, n_obs=100, drift=0.3)


def level_and_power(design: Design, samples: int, methods: list[Method] = METHODS) -> list[str]:
    """For each method: false at rank 0 / right / too high. The last two take half the samples."""
    options = Options(methods=methods, draws=DRAWS)

    def estimates(design: Design, count: int) -> np.ndarray:
        streams = Streams(SEED, tuple(repr(design).encode()))
        outcomes = replicate(design, options, streams, range(count))
        return np.array([list(outcome.estimates.values()) for outcome in outcomes])

    unrelated, related = (
        estimates(replace(design, rank=0), samples),
        estimates(design, samples // 2),
    )
    events = unrelated > 0, related == design.rank, related > design.rank
    percents = np.transpose([100 * event.mean(axis=0) for event in events])
    return ["{:.1f} / {:.0f} / {:.0f}".format(*figures) for figures in percents]


def sizes() -> None:
    """Percent with a false rank where it is 0 / the rank right / too high; the study design."""

    def row(n_series: int, rank: int, n_obs: int, samples: int) -> list[object]:
        design = Design(n_series=n_series, rank=rank, n_obs=n_obs, lags=1)
        return [n_series, rank, n_obs, samples, *level_and_power(design, samples)]

    cells = [
        (2, 1, 50, 1_000),
        (2, 1, 100, 1_000),
        (5, 2, 50, 600),
        (5, 2, 100, 1_000),
        (10, 2, 100, 600),
        (20, 2, 50, 40),
        (20, 2, 250, 300),
    ]
    show(["series", "rank", "T", "samples", *METHODS], (row(*cell) for cell in cells))


def systems() -> None:
    """The same for rank 2 of 5 drifting series, T = 100, in varied systems; 800 samples."""
    designs = {f"Γ {kind}": replace(USUAL, short_run=kind) for kind in SHORT_RUNS} | {
        "a trend in the relations": replace(USUAL, trend=0.1),
        "Student t": replace(USUAL, errors="student_t"),
        "GARCH": replace(USUAL, errors="garch"),
        "a break in variance": replace(USUAL, errors="variance_break"),
        "T = 50": replace(USUAL, n_obs=50),
    }
    rows = ([name, *level_and_power(design, 800)] for name, design in designs.items())
    show(["design", *METHODS], rows)


def constants() -> None:
    """The same for the default with Γ diagonal, with one constant changed; the same 400 samples."""
    changes = {
        "selection.bootstrap.PILOT_DRAWS": [10, 100],
        "selection.bootstrap_tests._START_BELOW_GUESS": [{DEFAULT: 5}],
        "selection.lags._LEVEL": [0.025, 0.1],
        "selection.lags._HETEROSKEDASTICITY_SCORE": [3, 8],
    }

    def row(name: str = "", value: object = "") -> list[object]:
        with patch(f"core.johansen.{name}", value) if name else nullcontext():
            return [name, value, *level_and_power(USUAL, 400, [DEFAULT])]

    rows = [row(), *(row(name, value) for name, values in changes.items() for value in values)]
    show(["constant", "value", DEFAULT], rows)


def critical_values() -> None:
    """Our p-value at the published 5% critical values: the range over 1 to 12 common trends."""
    statistics = ("trace", "max_eigenvalue")

    def span(case: str, statistic: str) -> str:
        moments = limits.moments(12, case, statistic)[:, ::-1]
        found = limits.p_values(published_critical_values(case, statistic)[0.05], moments)
        return f"{np.min(found):.4f}–{np.max(found):.4f}"

    show(["deterministic", *statistics], [[c, *(span(c, s) for s in statistics)] for c in CASES])


def long_samples() -> None:
    """Percent of long samples of independent random walks with a false rank; lags = 0."""
    methods = ["corrected_trace", "trace", "max_eigenvalue"]

    def row(n_series: int, n_obs: int, samples: int) -> list[object]:
        grid = {"rank": [0], "n_series": [n_series], "n_obs": [n_obs]}
        options = {"methods": methods, "lags": 0}
        (cell,) = run_cells(samples, SEED, model="johansen", grid=grid, options=options)
        return [n_series, n_obs, *(f"{100 * cell.methods[name].too_high:.1f}" for name in methods)]

    cells = [(2, 5_000, 2_000), (15, 5_000, 2_000), (50, 30_000, 300)]
    show(["series", "T", *methods], (row(*cell) for cell in cells))


def coverage() -> None:
    """Percent of samples whose 95% plausible set holds the true rank."""
    keys = ["n_series", "rank", "lags", "n_obs", "adjustment"]
    designs = [
        (3, 0, 1, 100, 0.5),
        (2, 1, 0, 100, 0.1),
        (3, 2, 0, 60, 0.5),
        (5, 2, 1, 100, 0.5),
    ]
    grids = [{key: [value] for key, value in zip(keys, row, strict=True)} for row in designs]
    options = {"methods": [DEFAULT], "draws": DRAWS, "confidence": {"draws": 19}}
    rows = [
        [
            *(cell.parameters[key] for key in keys),
            f"{100 * cell.methods[DEFAULT].hit_rate:.0f}",
            f"{100 * cell.measures['coverage'].mean:.0f}",
        ]
        for cell in run_cells(50, SEED, model="johansen", grid=grids, options=options)
    ]
    show([*keys, "rank right", "coverage"], rows)


if __name__ == "__main__":
    print_tables(sizes, systems, constants, long_samples, critical_values, coverage)

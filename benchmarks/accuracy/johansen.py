"""Every accuracy figure reported for johansen, as Markdown tables.

python -m benchmarks.accuracy.johansen [TABLE ...]
"""

from typing import Any

import numpy as np

from benchmarks.accuracy.tables import print_tables, run_cells, show
from core.johansen import limits
from core.johansen.specification import CASES
from tests.reference.johansen import published_critical_values
from worker.study.result import CellResult

# The methods were developed on other seeds and sizes.
SEED = 2026
# 99 draws give a test of exact level 5%, with a little less power than 999.
DRAWS = 99
DEFAULT = "corrected_bootstrap"
WITHOUT_DRAWS = ["corrected_trace", "trace", "max_eigenvalue", "bic", "hq"]
METHODS = [DEFAULT, "wild_bootstrap", "bootstrap", *WITHOUT_DRAWS]
SERIES = [2, 5, 10, 20]


def study(grid: Any, replications: int, methods: list[str], **options: Any) -> list[CellResult]:
    options = {"methods": methods, "draws": DRAWS, **options}
    return run_cells(replications, SEED, model="johansen", grid=grid, options=options)


def show_cells(cells: list[CellResult], keys: list[str], figure: str) -> None:
    def percent(cell: CellResult, method: str) -> str:
        figures = cell.methods.get(method)
        return "" if figures is None else f"{100 * getattr(figures, figure):.1f}"

    methods = [method for method in METHODS if method in cells[0].methods]
    rows = [
        [*(cell.parameters[key] for key in keys), *(percent(cell, name) for name in methods)]
        for cell in cells
    ]
    show([*keys, *methods], rows)


def critical_values() -> None:
    """Our p-value at the published 5% critical values: the range over 1 to 12 common trends."""
    statistics = ("trace", "max_eigenvalue")

    def span(case: str, statistic: str) -> str:
        law = limits.moments(12, case, statistic)[:, ::-1]
        found = limits.p_values(published_critical_values(case, statistic)[0.05], law)
        return f"{np.min(found):.4f}–{np.max(found):.4f}"

    show(["deterministic", *statistics], [[c, *(span(c, s) for s in statistics)] for c in CASES])


def level() -> None:
    """Percent of samples in which a true rank 0 is rejected at the 5% level; lags chosen."""
    grid = {"rank": [0], "lags": [0, 1], "n_series": SERIES}
    cells = study({**grid, "n_obs": [50, 100]}, 400, METHODS)
    cells += study({**grid, "n_obs": [250]}, 200, METHODS)
    cells += study({**grid, "n_obs": [1_000]}, 200, [DEFAULT, *WITHOUT_DRAWS])
    keys = ["lags", "n_series", "n_obs"]
    show_cells(sorted(cells, key=lambda c: [c.parameters[key] for key in keys]), keys, "too_high")


def long_samples() -> None:
    """The same, for independent random walks in long samples; lags = 0."""
    methods = ["corrected_trace", "trace", "max_eigenvalue"]
    cells = study({"rank": [0], "n_series": [2, 15], "n_obs": [5_000]}, 2_000, methods, lags=0)
    cells += study({"rank": [0], "n_series": [50], "n_obs": [30_000]}, 300, methods, lags=0)
    show_cells(cells, ["n_series", "n_obs"], "too_high")


def errors() -> None:
    """The same, for 5 drifting random walks with T = 200 and other errors."""
    design = {"rank": [0], "n_series": [5], "drift": [0.3]}
    grid = {**design, "errors": ["student", "garch", "variance_break"]}
    show_cells(study(grid, 400, METHODS), ["errors"], "too_high")


def hits() -> None:
    """Percent of samples with the rank right; one true lag, lags chosen."""

    def grids(sizes: list[int]) -> list[dict[str, list[int]]]:
        pairs = [(2, 1), (5, 2), (5, 4), (10, 2), (20, 2)]
        return [{"n_series": [m], "rank": [r], "lags": [1], "n_obs": sizes} for m, r in pairs]

    cells = study(grids([50, 100, 250]), 100, [DEFAULT, "wild_bootstrap", *WITHOUT_DRAWS])
    cells += study(grids([1_000]), 100, [DEFAULT, *WITHOUT_DRAWS])
    keys = ["n_series", "rank", "n_obs"]
    show_cells(sorted(cells, key=lambda c: [c.parameters[key] for key in keys]), keys, "hit_rate")


def coverage() -> None:
    """Percent of samples whose 95% plausible set holds the true rank."""
    keys = ["n_series", "rank", "lags", "n_obs", "adjustment"]
    designs = [
        (3, 0, 1, 100, 0.5),
        (2, 1, 0, 100, 0.1),
        (3, 2, 0, 60, 0.5),
        (5, 2, 1, 100, 0.5),
        (8, 4, 0, 100, 0.3),
    ]
    grids = [{key: [value] for key, value in zip(keys, row, strict=True)} for row in designs]
    rows = [
        [
            *(cell.parameters[key] for key in keys),
            f"{100 * cell.methods[DEFAULT].hit_rate:.0f}",
            f"{100 * cell.measures['coverage'].mean:.0f}",
        ]
        for cell in study(grids, 100, [DEFAULT], confidence={"draws": 39})
    ]
    show([*keys, "rank right", "coverage"], rows)


if __name__ == "__main__":
    print_tables(critical_values, level, long_samples, errors, hits, coverage)

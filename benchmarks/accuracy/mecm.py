"""Every simulated accuracy figure reported for mecm, as Markdown tables of percentages.

python -m benchmarks.accuracy.mecm [TABLE ...]
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.accuracy.tables import print_tables, run_cells, show
from worker.study.result import CellResult

# A seed draws one parameter set for each cell, so figures are averaged over several.
# The methods were developed on other seeds.
SEEDS = range(9001, 9006)
METHODS = ["pooled_trace", "bic", "hq", "aic"]
PAPER_RANKS = [[1, 1], [3, 1], [1, 4], [3, 4]]

# One cell under every seed.
Runs = Sequence[CellResult]


def study(replications: int, **spec: Any) -> list[Runs]:
    each = replications // len(SEEDS)
    results = [run_cells(each, seed, model="mecm", **spec) for seed in SEEDS]
    return list(zip(*results, strict=True))


def known_lags(orders: Sequence[int], **axes: Any) -> list[dict[str, Any]]:
    return [{"lags": [lags], "options.lags": [lags], **axes} for lags in orders]


def hits(runs: Runs, method: str) -> str:
    return f"{100 * np.mean([cell.methods[method].hit_rate for cell in runs]):.0f}"


def hits_by_side(runs: Runs, method: str) -> str:
    figures = [cell.methods[method] for cell in runs]
    right = 1 - np.mean([np.add(f.too_low, f.too_high) for f in figures], axis=0)
    return ", ".join(f"{100 * share:.0f}" for share in right)


def share(runs: Runs, name: str) -> str:
    means = [cell.measures[name].mean for cell in runs if name in cell.measures]
    return f"{100 * np.mean(means):.0f}" if means else ""


def show_cells(
    cells: list[Runs],
    keys: Sequence[str],
    methods: Sequence[str] = METHODS,
    measures: Sequence[str] = (),
    by_side: Sequence[str] = (),
) -> None:
    header = [*keys, *methods, *(f"{method} by side" for method in by_side), *measures]
    rows = [
        [
            *(str(runs[0].parameters[key]) for key in keys),
            *(hits(runs, method) for method in methods),
            *(hits_by_side(runs, method) for method in by_side),
            *(share(runs, name) for name in measures),
        ]
        for runs in cells
    ]
    show(header, rows)


def paper() -> None:
    """The designs of Tables 1 and C.1 at the maxima; 100 samples a cell."""
    cells = study(100, preset="mecm-paper")
    measures = ["below_truth", "kronecker_misfit"]
    show_cells(cells, ["lags", "ranks", "n_obs"], METHODS, measures, ["aic", "bic"])


def gradient_ascent() -> None:
    """The same designs under Algorithm 1; 10 samples a cell."""
    options = {"optimizer": "gradient_ascent", "methods": ["aic", "bic"]}
    cells = study(10, preset="mecm-paper", options=options)
    show_cells(cells, ["lags", "ranks", "n_obs"], [], ["below_truth", "converged"], ["aic", "bic"])


def defaults() -> None:
    """The paper's designs at T = 100 with no options, so that lags are chosen; 20 samples."""
    cells = study(20, design={"n_obs": 100}, grid={"lags": [0, 1], "ranks": PAPER_RANKS})
    show_cells(cells, ["lags", "ranks"], METHODS, ["lags_right"])


def weak() -> None:
    """Weak signals, with the lags known; 50 samples."""
    grid = known_lags([0, 1], scale=[1.0], ranks=PAPER_RANKS[:3], n_obs=[100, 250])
    grid += known_lags([0], scale=[0.7], ranks=[[1, 1], [2, 2]], n_obs=[100, 250])
    show_cells(study(50, grid=grid), ["scale", "lags", "ranks", "n_obs"])


def walks() -> None:
    """Random walks, where the right answer is [0, 0]; 100 samples."""
    grid = [
        {"n_obs": [50, 100, 250]},
        {"shape": [[2, 2]], "n_obs": [100]},
        {"drift": [0.3]},
        {"errors": ["unstructured"]},
    ]
    cells = study(100, design={"ranks": [0, 0]}, options={"lags": 0}, grid=grid)
    show_cells(cells, ["shape", "n_obs", "drift", "errors"], METHODS, ["kronecker_misfit"])


def strong() -> None:
    """Strong signals, where local maxima abound; 15 samples."""
    grid = known_lags([0, 1, 2], ranks=[[1, 1], [2, 2]])
    cells = study(15, design={"scale": 4.0}, grid=grid)
    show_cells(cells, ["lags", "ranks"], METHODS[:2], ["below_truth", "converged"])


def coverage() -> None:
    """How often the 95% plausible set holds the truth; 50 samples, 19 draws."""
    options = {"lags": 0, "confidence": {"draws": 19}}
    grid = [
        {"n_obs": [100], "scale": [1.0], "ranks": [[1, 4]]},
        {"n_obs": [60, 100], "scale": [0.7], "ranks": [[1, 1], [2, 2], [2, 3]]},
    ]
    cells = study(50, options=options, grid=grid)
    show_cells(cells, ["scale", "ranks", "n_obs"], METHODS[:1], ["coverage"])


if __name__ == "__main__":
    print_tables(paper, gradient_ascent, defaults, weak, walks, strong, coverage)

"""Every accuracy figure reported for hankel, as Markdown tables.

python -m benchmarks.accuracy.hankel [TABLE ...]

hankel_published.csv holds Tables 1 to 4 of the paper. Shares of the ranks are left out where our
copy is illegible, or where they contradict the published mean.
"""

import csv
import math
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.accuracy.tables import print_tables, run_cells, show
from core.hankel.selection import likelihood
from worker.study import run_study
from worker.study.result import CellResult

# The methods were developed on other seeds.
SEED = 20_261
PAPER_SYSTEMS = {"noisy": [False, True], "modulus": [0.8, 0.6, 0.4], "n_obs": [250, 500, 2000]}


def study(replications: int, grid: Any, design: Any = None, **options: Any) -> list[CellResult]:
    spec = {"model": "hankel", "design": design or {}, "options": options, "grid": grid}
    return run_cells(replications, SEED, **spec)


def where(cells: Sequence[CellResult], **values: object) -> list[CellResult]:
    return [c for c in cells if all(c.parameters[name] == v for name, v in values.items())]


def average(cells: Sequence[CellResult], method: str, figure: str) -> float:
    return fmean(getattr(cell.methods[method], figure) for cell in cells)


def paper() -> None:
    """Averages over 18 systems; a gap is the mean absolute difference. Then the percentages of
    each rank, paper / ours, over the legible cells, and the largest gap in any one of them."""
    with Path(__file__).with_name("hankel_published.csv").open() as file:
        published = list(csv.DictReader(file))
    keys = ("noisy", "blocks", "modulus", "n_obs")

    def counterpart(cells: list[CellResult], row: dict[str, str]) -> Any:
        return where(cells, **{k: float(row[k]) for k in keys})[0].methods[row["method"]]

    def distribution(cells: list[CellResult], method: str) -> list[object]:
        rows = [row for row in published if row["method"] == method and row["rank_1"]]
        ranks = range(1, 5)
        theirs = np.array([[float(row[f"rank_{rank}"]) for rank in ranks] for row in rows])
        found = [counterpart(cells, row).distribution for row in rows]
        ours = 100 * np.array([[shares.get(str(rank), 0) for rank in ranks] for shares in found])
        pairs = map("{:.1f} / {:.1f}".format, theirs.mean(axis=0), ours.mean(axis=0))
        gaps = np.abs(ours - theirs)
        return [f"`{method}`", len(rows), *pairs, f"{gaps.mean():.1f}", f"{gaps.max():.1f}"]

    def compare(cells: list[CellResult], method: str, label: str, blocks: int) -> list[object]:
        rows = [r for r in published if r["method"] == method and int(r["blocks"]) == blocks]
        ours = [counterpart(cells, row) for row in rows]
        columns = [label, blocks]
        for figure in ("mean", "rmse"):
            pairs = [
                (float(row[figure]), getattr(own, figure))
                for row, own in zip(rows, ours, strict=True)
                if row[figure]
            ]
            columns += [f"{fmean(side):.2f}" for side in zip(*pairs, strict=True)]
            columns.append(f"{fmean(abs(a - b) for a, b in pairs):.3f}")
        return columns

    cells = run_study({"preset": "hankel-paper"}).cells
    options = {"methods": ["gaussian_elimination"], "elimination_freedom": "printed"}
    printed = run_study({"preset": "hankel-paper", "options": options, "replications": 200}).cells
    rows = [compare(cells, name, f"`{name}`", k) for name in cells[0].methods for k in (2, 3, 4)]
    rows += [compare(printed, "gaussian_elimination", "as printed", k) for k in (2, 3, 4)]
    header = ["Method", "k", "Mean, paper", "ours", "gap", "RMSE, paper", "ours", "gap"]
    show(header, rows)
    print()
    header = ["Method", "Cells", "Rank 1", "2", "3", "4", "Gap", "Largest"]
    show(header, [distribution(cells, method) for method in cells[0].methods])


def recommended() -> None:
    """The paper's 18 systems with no options, 400 samples each."""
    cells = study(400, PAPER_SYSTEMS)
    rows = []
    for method in cells[0].methods:
        error = math.hypot(*(cell.methods[method].hit_rate_se for cell in cells)) / len(cells)
        shares = [average(cells, method, figure) for figure in ("hit_rate", "too_low", "too_high")]
        by_size = [average(where(cells, n_obs=n), method, "hit_rate") for n in (250, 500, 2000)]
        worst = min(cell.methods[method].hit_rate for cell in cells)
        rows.append(
            [
                f"`{method}`",
                f"{shares[0]:.1%} ± {error:.1%}",
                *(f"{share:.1%}" for share in shares[1:]),
                f"{average(cells, method, 'rmse'):.3f}",
                *(f"{share:.0%}" for share in (*by_size, worst)),
            ]
        )
    header = ["Method", "Right", "Low", "High", "RMSE", "T = 250", "500", "2,000", "Worst system"]
    show(header, rows)


def size() -> None:
    """Rejections of the true rank at the 5% level, T = 2,000."""
    methods, blocks = ["robust_wald", "bartlett"], {"blocks": [2, 3, 4]}
    designs = {
        "normal": (250, {"noisy": [False, True], "modulus": [0.8, 0.6, 0.4]}),
        "student_t": (800, {}),
        "garch": (800, {}),
    }
    rows = []
    for errors, (replications, grid) in designs.items():
        design = {"n_obs": 2000, "errors": errors}
        # Starting at the true rank, "too high" is a rejection of that rank.
        cells = study(replications, grid | blocks, design, methods=methods, alpha=0.05, min_rank=3)
        rates = [average(where(cells, blocks=k), m, "too_high") for m in methods for k in (2, 3, 4)]
        rows.append([errors, replications * len(cells) // 3, *(f"{rate:.1%}" for rate in rates)])
    header = ["Errors", "Samples", "`robust_wald`, k = 2", "3", "4", "`bartlett`, k = 2", "3", "4"]
    show(header, rows)


def orders() -> None:
    """The order found at T = 4,000, with no options."""
    methods = ["likelihood", "bartlett", "bic"]
    separated = {"family": "well_separated", "modulus": 0.9}
    damped = {"family": "lightly_damped", "noisy": True}
    few = {"order": [0, 2, 5, 8], "n_series": [1, 2, 4]}
    every = {"order": list(range(11)), "n_series": [1, 2, 3, 4, 5, 6]}
    high = {"order": [8, 9, 10], "n_series": [1]}
    modes = {"order": [2, 4, 6, 8, 10], "n_series": [1, 2, 4]}
    designs = {
        "Well separated, orders 0–10, 1–6 series": (6, separated, every),
        "Orders 8–10, one series": (25, separated, high),
        "The same with modulus 0.8": (15, separated | {"modulus": 0.8}, high),
        "1–5 modes of 1% damping with noise, 1–4 series": (10, damped, modes),
        "Student t errors, orders 0–8, 1–4 series": (10, separated | {"errors": "student_t"}, few),
        "GARCH errors, orders 0–8, 1–4 series": (10, separated | {"errors": "garch"}, few),
    }
    rows = []
    for name, (replications, design, grid) in designs.items():
        cells = study(replications, grid, design | {"n_obs": 4000}, methods=methods)
        rates = [f"{average(cells, method, 'hit_rate'):.1%}" for method in methods]
        rows.append([name, replications * len(cells), *rates])
    header = ["Systems", "Samples", *(f"`{method}`" for method in methods)]
    show(header, rows)


def constants() -> None:
    """The share right in the paper's 18 systems, 40 samples each, with the penalties of likelihood
    multiplied."""
    penalty, rows = likelihood.state_penalty, []
    changes = [(1, 1), (0.8, 1), (1.25, 1), (1, 0.5), (1, 2)]
    for state, pole in changes:
        with mock.patch.multiple(
            likelihood,
            state_penalty=lambda *sizes, factor=state: factor * penalty(*sizes),
            _POLE_PENALTY=pole * likelihood._POLE_PENALTY,
        ):
            cells = study(40, PAPER_SYSTEMS, methods=["likelihood"])
        figures = ("hit_rate", "too_low", "too_high")
        rows.append([state, pole, *(f"{average(cells, 'likelihood', f):.1%}" for f in figures)])
    show(["For a state", "For slow poles", "Right", "Low", "High"], rows)


def coverage() -> None:
    """Nominal 95% at T = 250: 50 samples each, 39 draws."""
    grid = {"noisy": [False, True], "modulus": [0.8, 0.4]}
    cells = study(50, grid, {"n_obs": 250}, methods=["likelihood"], confidence={"draws": 39})
    rows = [
        [
            cell.parameters["noisy"],
            cell.parameters["modulus"],
            f"{cell.methods['likelihood'].hit_rate:.0%}",
            f"{cell.measures['coverage'].mean:.0%}",
        ]
        for cell in cells
    ]
    header = ["Noisy", "Modulus", "Estimate right", "Truth in the plausible set"]
    show(header, rows)


if __name__ == "__main__":
    print_tables(paper, recommended, size, orders, constants, coverage)

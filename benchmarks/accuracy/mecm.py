"""Every simulated accuracy figure reported for mecm, as Markdown tables of percentages.

python -m benchmarks.accuracy.mecm [TABLE ...]
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any, get_args

import numpy as np

from benchmarks.accuracy.tables import print_tables, run_cells, show
from core import mecm
from core.mecm.options import Options
from core.mecm.selection.procedure import ShortRun, headline_ranks
from core.mecm.simulation.design import draw_system
from core.mecm.simulation.study import make_design
from core.simulation.replication import Streams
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


def skipping() -> None:
    """With pairs promising, on 12 samples of 6 × 7 series a design: how many get the same ranks
    as with all pairs, by each method and by the shortcut of the sensitivity."""
    designs = [
        {"ranks": (0, 0), "errors": "unstructured"},
        {"ranks": (2, 3), "lags": 1},
        {"ranks": (2, 2), "scale": 0.65, "n_obs": 100},
        {"ranks": (1, 2), "scale": 2.0, "errors": "unstructured"},
        {"ranks": (5, 4), "n_obs": 100},
    ]
    rows = []
    for design in designs:
        same, counts = [], []
        for seed in range(SEEDS[0], SEEDS[0] + 12):
            series = mecm.simulate(shape=(6, 7), seed=seed, **design)
            settings = Options(lags=design.get("lags", 0)).settings(series.shape)
            whole, part = (
                mecm.fit(series, replace(settings, pairs=p)) for p in ("all", "promising")
            )
            same.append(
                [whole.selections[m].estimate == part.selections[m].estimate for m in METHODS]
            )
            same[-1].append(headline_ranks(series, settings, (1, 1)) == whole.headline)
            counts.append(len(part.maxima.candidates))
        rows.append([design, *np.sum(same, axis=0), f"{np.mean(counts):.0f} of 43"])
    show(["design", *METHODS, "shortcut", "pairs fitted"], rows)


def short_run() -> None:
    """Percent right by pooled_trace with one known lag, whose matrix is random and no Kronecker
    product, or else the design's; 3 × 4 series, T = 150, 60 samples."""
    rows = []
    for ranks, free in product([(0, 0), (1, 1)], (True, False)):
        hits = []
        for seed in range(SEEDS[0], SEEDS[0] + 60):
            rng, design = np.random.default_rng(seed), make_design({"ranks": ranks, "lags": 1})
            truth = drawn = draw_system(design, Streams(seed)).parameters
            while free and (truth is drawn or truth.spectral_radius() > 0.9):
                phi = rng.normal(0, 0.18, (1, 12, 12))
                truth = replace(drawn, phi1=drawn.phi1[:0], phi2=drawn.phi2[:0], phi=phi)
            series = truth.continue_series(np.zeros((2, 3, 4)), truth.errors(250, rng))[100:]
            options = [Options(lags=1, starts=4, short_run=one) for one in get_args(ShortRun)]
            hits.append(
                [mecm.fit(series, o.settings(series.shape)).headline == ranks for o in options]
            )
        rows.append(
            [ranks, "free" if free else "Kronecker", *np.round(100 * np.mean(hits, axis=0))]
        )
    show(["ranks", "true short run", *get_args(ShortRun)], rows)


if __name__ == "__main__":
    print_tables(paper, defaults, weak, walks, strong, coverage, skipping, short_run)

"""Every simulated accuracy figure reported for banded, as Markdown tables.

python -m benchmarks.accuracy.banded [TABLE ...]
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.accuracy.tables import print_tables, run_cells, show
from core import banded
from core.banded.analysis import Analysis
from core.banded.options import Estimator, Options
from core.banded.simulation.design import Design, draw_sample
from worker.study.result import CellResult

# The methods were developed on other seeds.
SEED = 2026
BOTH_CASES = {"case": [1, 2]}
OURS = ("penalised_likelihood", "limited_information")
SIZE = ["n_series", "n_obs"]

# Tables 1 to 4 by (case, p, n): right, too wide, and the errors of A and B with one equation.
PUBLISHED = {
    (1, 50, 500): (0, 100, 2.916, 1.502),
    (1, 50, 1000): (1, 89, 2.590, 1.294),
    (1, 50, 2000): (2, 81, 2.323, 1.201),
    (1, 100, 500): (3, 93, 1.475, 1.090),
    (1, 100, 1000): (0, 84, 1.299, 0.976),
    (1, 100, 2000): (3, 77, 1.280, 0.897),
    (2, 50, 500): (2, 94, 1.070, 0.983),
    (2, 50, 1000): (0, 90, 0.975, 0.984),
    (2, 50, 2000): (0, 82, 0.960, 0.887),
    (2, 100, 500): (1, 85, 0.933, 0.984),
    (2, 100, 1000): (4, 65, 0.907, 0.974),
    (2, 100, 2000): (4, 70, 0.938, 0.916),
}
# Table 5 by (p, n): the errors of A and B by each estimator.
PUBLISHED_TABLE_5 = {
    (50, 50): (1.021, 1.275, 9.98, 10.809),
    (50, 100): (0.952, 1.091, 2.378, 2.786),
    (75, 50): (0.999, 1.237, 10.915, 12.032),
    (75, 100): (0.949, 1.086, 2.533, 3.133),
}


def study(grid: Any, replications: int, **options: Any) -> list[CellResult]:
    return run_cells(replications, SEED, model="banded", grid=grid, options=options)


def values(cell: CellResult, keys: Sequence[str]) -> tuple[Any, ...]:
    return tuple(cell.parameters[key] for key in keys)


def right(cell: CellResult, method: str) -> str:
    return f"{100 * cell.methods[method].hit_rate:.0f}"


def right_and_wide(cell: CellResult, method: str = "ratio") -> str:
    return f"{right(cell, method)} / {100 * cell.methods[method].too_high:.0f}"


def errors(cell: CellResult) -> str:
    return f"{cell.measures['a_error'].mean:.2f} / {cell.measures['b_error'].mean:.2f}"


def at_true_bandwidth(cell: CellResult, estimator: str) -> CellResult:
    """The same samples under another estimator, which is told the bandwidth."""
    grid = {f"design.{key}": [value] for key, value in cell.parameters.items()}
    options = {"methods": ["ratio"], "max_bandwidth": 1, "bandwidth": cell.truth}
    return study(grid, cell.replications, estimator=estimator, **options)[0]


def compare(grid: Any, keys: list[str], replications: int, *, robust: bool = False) -> None:
    """Percent right by each method, and the errors of A / B by each estimator."""
    rows = []
    for cell in study(grid, replications):
        plain = at_true_bandwidth(cell, "yule_walker")
        baseline = plain.measures["a_error"].mean
        share = f"{cell.measures['a_error'].mean / baseline:.2f}" if cell.truth else ""
        row = [*values(cell, keys), right(cell, "pooled_score"), right(cell, "ratio")]
        row += [errors(cell), errors(plain), share]
        if robust:
            row.append(errors(at_true_bandwidth(cell, "limited_information")))
        rows.append(row)
    header = [*keys, "pooled_score", "ratio", "penalised_likelihood", "yule_walker", "A, relative"]
    show([*header, "limited_information"] if robust else header, rows)


def paper_design() -> None:
    """True bandwidth 3, 30 replications."""
    grid = BOTH_CASES | {"n_series": [50, 100, 300], "n_obs": [500, 1000, 2000]}
    compare(grid, ["case", *SIZE], 30)


def other_bandwidths() -> None:
    """True bandwidths 0, 1 and 5, 30 replications."""
    sizes = [(1, 50, 500), (2, 50, 500), (1, 300, 500), (2, 100, 2000)]
    grid = [
        {"design.bandwidth": [k], "case": [case], "n_series": [p], "n_obs": [n]}
        for k in (0, 1, 5)
        for case, p, n in sizes
    ]
    compare(grid, ["bandwidth", "case", *SIZE], 30)


def wide_rows() -> None:
    """Five rows of 100 wider than the rest, n = 2,000, 25 replications."""
    grid = [
        BOTH_CASES
        | {"n_obs": [2000], "wide_rows": [5], "narrow_bandwidth": [low], "design.bandwidth": [high]}
        for low, high in [(1, 3), (2, 3), (3, 5)]
    ]
    compare(grid, ["narrow_bandwidth", "bandwidth", "case"], 25)


def correlated_errors() -> None:
    """Case 1, p = 50, true bandwidth 3, 25 replications."""
    grid = {"n_series": [50], "n_obs": [500, 2000], "error_correlation": [0.0, 0.3, 0.6, 0.9]}
    compare(grid, ["n_obs", "error_correlation"], 25, robust=True)


def lags_and_drivers() -> None:
    """Percent right with no options; p = 40, n = 1,000, 20 replications of each bandwidth."""
    departures: list[dict[str, Any]] = [
        {"design.factors": [2], "factors_enter": ["series", "equations"]},
        {"design.lags": [2]},
        {"design.lags": [2], "design.factors": [2]},
        {"design.factors": [2], "factor_strength": [0.3]},
    ]
    size = {"n_series": [40], "n_obs": [1000], "design.bandwidth": [1, 3]}
    keys, rows = ["bandwidth", "lags", "factors", "factor_strength", "factors_enter"], []
    for cell in study([size | one for one in departures], 20, methods=["pooled_score"]):
        chosen = (
            f"{100 * cell.measures[name].mean:.0f}" for name in ("lags_right", "factors_right")
        )
        rows.append([*values(cell, keys), right(cell, "pooled_score"), *chosen, errors(cell)])
    show([*keys, "bandwidth right", "lags right", "drivers right", "errors of A / B"], rows)


def papers_model_kept() -> None:
    """Of 10 samples each of the paper's design, how many get the true bandwidth, with the paper's
    model written and with no options, and how many keep that model."""
    rows = []
    for case, p, n, k in [
        (1, 50, 500, 3),
        (2, 50, 1000, 3),
        (1, 100, 2000, 3),
        (2, 100, 500, 3),
        (2, 50, 100, 1),
        (1, 20, 200, 3),
    ]:
        counts = np.zeros(3, dtype=int)
        for seed in range(SEED, SEED + 10):
            series = banded.simulate(case=case, n_series=p, n_obs=n, bandwidth=k, seed=seed)
            for index, options in enumerate([{"lags": 1, "factors": 0}, {}]):
                result = banded.estimate(series, **options)
                counts[index] += result.estimate == k
            counts[2] += (result.options.lags, result.options.factors) == (1, 0)
        rows.append([case, p, n, *counts])
    show(["case", "p", "n", "written", "no options", "model kept"], rows)


def small_samples() -> None:
    """Case 1, true bandwidth 3, 25 replications."""
    sizes = [(20, 100), (20, 500), (50, 100), (50, 200), (200, 100)]
    compare([{"n_series": [p], "n_obs": [n]} for p, n in sizes], SIZE, 25)


def full_grid() -> None:
    """The large end of the preset banded-full, case 1, 2 replications."""
    compare({"n_series": [500, 800, 1000], "n_obs": [500, 2000]}, SIZE, 2)


def coverage() -> None:
    """Of the 95% plausible set where the estimate is often wrong: 39 draws, 80 replications."""
    grid = {"n_series": [20], "n_obs": [60, 150], "design.bandwidth": [1, 3]}
    cells = study(grid, 80, methods=["pooled_score"], confidence={"draws": 39})
    keys = ["bandwidth", *SIZE]
    rows = [
        [*values(c, keys), right(c, "pooled_score"), f"{100 * c.measures['coverage'].mean:.0f}"]
        for c in cells
    ]
    show([*keys, "pooled_score", "coverage"], rows)


def arrangement() -> None:
    """Percent right with 40 shuffled locations and n = 2,000; 15 replications."""
    grid = {"design.bandwidth": [1, 2, 3], "shuffled": [True], "n_series": [40], "n_obs": [2000]}
    cells = study(grid | BOTH_CASES, 15, methods=["pooled_score"], arrangement="from_data")
    keys = ["bandwidth", "case"]
    rows = [[*values(c, keys), right(c, "pooled_score"), errors(c)] for c in cells]
    show([*keys, "pooled_score", "errors of A / B"], rows)


def standard_errors() -> None:
    """Percent of the entries of A / B whose 95% interval holds the truth, and of the non-zero
    entries of A whose interval leaves out 0. True bandwidth 3, which is given; 8 samples."""
    designs = [
        *(Design(case=c, n_series=100, n_obs=n) for c in (1, 2) for n in (500, 2000)),
        Design(n_series=300, n_obs=1000),
        Design(n_series=20, n_obs=100),
        Design(n_series=50, n_obs=2000, error_correlation=0.6),
        Design(n_series=40, n_obs=1000, lags=2),
        Design(n_series=40, n_obs=1000, factors=2),
    ]
    rows = [
        [
            d.case,
            d.n_series,
            d.n_obs,
            d.error_correlation,
            d.lags,
            d.factors,
            *(_covered(d, e) for e in OURS),
        ]
        for d in designs
    ]
    show(["case", "p", "n", "error correlation", "lags", "drivers", *OURS], rows)


def _covered(design: Design, estimator: Estimator) -> str:
    rng, shares = np.random.default_rng(SEED), []
    options = Options(estimator=estimator, lags=design.lags, factors=design.factors)
    for _ in range(8):
        truth, series = draw_sample(design, rng)
        analysis = Analysis(series, options.settings(series.shape))
        fit = analysis.fit(design.bandwidth)
        ours = analysis.panel.in_own_units(fit.process)
        standard_errors = analysis.panel.standard_errors(fit)
        a_se, b_se = standard_errors.a, standard_errors.lag_bands
        shares.append(
            [
                (abs(ours.a - truth.a) < 1.96 * a_se)[a_se > 0].mean(),
                (abs(ours.lag_bands - truth.lag_bands) < 1.96 * b_se)[b_se > 0].mean(),
                (abs(ours.a) > 1.96 * a_se)[truth.a != 0].mean(),
            ]
        )
    return "{:.0f} / {:.0f}; power {:.0f}".format(*100 * np.mean(shares, axis=0))


def published_cells(grid: dict[str, list[Any]], **options: Any) -> list[CellResult]:
    return study(grid, 40, methods=["ratio"], **options)


def tables_1_to_4() -> None:
    """Percent right / too wide, and errors of A / B at the chosen bandwidth; 40 replications."""
    grid = BOTH_CASES | {"n_series": [50, 100], "n_obs": [500, 1000, 2000]}
    settings = [(0.0, 1), (3.0, 1), (3.0, 3)]
    studies = [
        published_cells(grid, estimator="yule_walker", ratio_constant=constant, equations=count)
        for constant, count in settings
    ]
    rows = []
    for cells in zip(*studies, strict=True):
        key = values(cells[0], ["case", *SIZE])
        hits, wide, a, b = PUBLISHED[key]
        ours = [figure for cell in cells for figure in (right_and_wide(cell), errors(cell))]
        signal = f"{cells[0].measures['signal_to_noise'].mean:.2f}"
        rows.append([*key, signal, f"{hits} / {wide}", f"{a:.2f} / {b:.2f}", *ours])
    sources = ["published", *(f"C = {constant:g}, r = {count}" for constant, count in settings)]
    figures = [f"{source}: {what}" for source in sources for what in ("choice", "errors")]
    show(["case", "p", "n", "SNR", *figures], rows)


def table_5() -> None:
    """Errors of A / B by the two published estimators with C = 0; 40 replications."""
    grid = {"case": [2], "design.bandwidth": [1], "n_series": [50, 75], "n_obs": [50, 100]}
    studies = [
        published_cells(grid, estimator=estimator, ratio_constant=0.0, max_bandwidth=5)
        for estimator in ("yule_walker", "reduced_equations")
    ]
    rows = []
    for plain, reduced in zip(*studies, strict=True):
        key = values(plain, SIZE)
        a, b, reduced_a, reduced_b = PUBLISHED_TABLE_5[key]
        rows.append([*key, right_and_wide(plain), f"{a:.2f} / {b:.2f}", errors(plain)])
        rows[-1] += [f"{reduced_a:.2f} / {reduced_b:.2f}", errors(reduced)]
    show(
        ["p", "n", "choice", "published 1", "yule_walker", "published 2", "reduced_equations"], rows
    )


if __name__ == "__main__":
    print_tables(
        paper_design,
        other_bandwidths,
        wide_rows,
        correlated_errors,
        lags_and_drivers,
        papers_model_kept,
        small_samples,
        coverage,
        arrangement,
        standard_errors,
        tables_1_to_4,
        table_5,
        full_grid,
    )

"""The accuracy of johansen and mecm under seasons, outliers and breaks, with no options.

python -m benchmarks.accuracy.adjustments [TABLE ...]
"""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.accuracy.tables import print_tables, run_cells, show
from core.adjustments import jumps, trend_breaks
from core.adjustments.finding import Adjusted, adjust
from core.adjustments.options import split
from core.adjustments.terms import Terms
from core.automatic import calendar_of
from core.johansen.estimation import decide
from core.johansen.options import Options
from core.sample import Sample
from tests.economies import economy

# The rules were developed on seeds 0 to 2.
SEED = int(os.environ.get("SEED", "2027"))
SAMPLES = int(os.environ.get("SAMPLES", "100"))
FAULTS: dict[str, dict[str, Any]] = {
    "clean": {},
    "seasons": {"seasonal_size": 4.0},
    "typo": {"typo_size": 25.0},
    "slump": {"slump_size": 15.0},
    "shift": {"shift_size": 15.0},
    "trend break": {"trend_break_size": 0.5},
}
TAILS = {"student_t": {"errors": "student_t"}, "garch": {"errors": "garch"}}
SYSTEMS = [(2, 1), (3, 1), (4, 2)]
# With 199 draws the test has its level, and about a point less power than with the default 999.
AUTOMATIC = Options(draws=199, methods=["union_bootstrap"], placebo="auto")


def samples(n_series: int, rank: int, **design: Any) -> Iterator[Sample]:
    frequency = calendar_of(design.get("period", 4))
    for replication in range(SAMPLES):
        sample = economy([SEED, n_series, replication], n_series, rank, **design)
        yield replace(sample, frequency=frequency)


def percent(outcomes: Iterable[object]) -> int:
    return round(100 * np.mean([bool(outcome) for outcome in outcomes]))


def johansen(systems: list[tuple[int, int]], **design: Any) -> tuple[int, int]:
    """Percent right, and percent with any adjustment."""
    right, found = [], []
    for n_series, rank in systems:
        for seed, sample in enumerate(samples(n_series, rank, **design)):
            decision = decide(sample, replace(AUTOMATIC, seed=seed))
            right.append(decision.rank == rank)
            found.append(decision.adjusted.terms)
    return percent(right), percent(found)


def show_johansen(designs: dict[str, dict[str, Any]], systems: list[tuple[int, int]]) -> None:
    def row(name: str, design: dict[str, Any]) -> list[object]:
        with patch("core.johansen.selection.preparation.adjust", unadjusted):
            without = johansen(systems, **design)[0]
        walks = johansen([(n_series, 0) for n_series, _ in systems], **design)[0]
        return [name, without, *johansen(systems, **design), 100 - walks]

    header = ["fault", "right, unadjusted", "right", "any adjustment", "false relation"]
    show(header, [row(name, design) for name, design in designs.items()])


def unadjusted(sample: Sample, given: Terms, *_: object, **__: object) -> Adjusted:
    """Stands in for the search. Setting `seasons` instead would change other defaults too."""
    return Adjusted(sample, given, given)


def johansen_faults() -> None:
    """Percent, over (series, rank) of (2, 1), (3, 1) and (4, 2), and for as many random walks."""
    show_johansen(FAULTS | TAILS, SYSTEMS)


def johansen_limits() -> None:
    """The same for (3, 1), beyond the usual faults."""
    four = {"seasonal_size": 4.0, "typo_size": 25.0, "slump_size": 15.0, "shift_size": 15.0}
    designs: dict[str, dict[str, Any]] = {
        "monthly seasons, T = 240": {"seasonal_size": 4.0, "period": 12, "n_obs": 240},
        "daily seasons and shift, T = 700": {
            **{"seasonal_size": 4.0, "shift_size": 15.0, "period": 7, "n_obs": 700}
        },
        "seasons, typo, slump and shift": four,
        "two shifts": {"shift_size": 15.0, "rounds": 2},
        "shift at 5%": {"shift_size": 15.0, "fault_date": 0.05},
        "shift at 98%": {"shift_size": 15.0, "fault_date": 0.98},
        **{f"shift of {size:g}": {"shift_size": size} for size in (8.0, 5.0, 3.0)},
        **{f"trend break of {size:g}": {"trend_break_size": size} for size in (0.5, 2.0)},
        "two trend breaks of 2": {"trend_break_size": 2.0, "rounds": 2},
    }
    show_johansen(designs, [(3, 1)])


def mecm_faults() -> None:
    """Percent right for 2 × 3 series at scale 1 and T = 160, each over five parameter sets."""
    design = {"n_obs": 160, "shape": [2, 3], "scale": 1.0, "period": 4}
    spec = {"model": "mecm", "options": {"methods": ["pooled_trace"]}}
    rows = []
    for name, fault in (FAULTS | TAILS).items():
        grid = {"ranks": [[1, 1], [1, 3], [0, 0]]}
        sets = [
            run_cells(SAMPLES // 5, SEED + at, design=design | fault, grid=grid, **spec)
            for at in range(5)
        ]
        right = np.mean([[c.methods["pooled_trace"].hit_rate for c in cells] for cells in sets], 0)
        rows.append([name, *(f"{100 * share:.0f}" for share in right)])
    show(["fault", "(1, 1)", "(1, 3)", "random walks"], rows)


def findings() -> None:
    """Percent of samples of 3 series with T = 200 that get each finding, at ranks 0 and 1."""
    designs: dict[str, dict[str, Any]] = {
        "clean": {},
        **TAILS,
        "variance break": {"errors": "variance_break"},
        "wandering growth of 0.15": {"wandering_growth": 0.15},
        "transitory parts of 1.5": {"transitory_size": 1.5},
        **{f"slope changes of {size:g}": {"slope_change": size} for size in (0.8, 1.5, 3.0)},
        **{
            f"{kind}, step {step}": {"interpolation": kind, "interpolation_step": step}
            for kind in ("linear", "spline", "repeated")
            for step in (3, 12)
        },
    }
    rows = []
    for (name, design), rank in product(designs.items(), (0, 1)):
        found = [
            adjust(*split(sample, AUTOMATIC), AUTOMATIC, 4, lambda _: True)
            for sample in samples(3, rank, n_obs=200, **design)
        ]
        kinds = [[one.kind for one in each.terms.breaks] for each in found]
        shares = [
            percent("trend" in each for each in kinds),
            percent("level" in each for each in kinds),
            percent(each.terms.outliers for each in found),
            percent(each.interpolated for each in found),
        ]
        rows.append([name, rank, *shares])
    show(["design", "rank", "trend break", "level shift", "outlier", "interpolation"], rows)


def critical_values() -> None:
    """The 90% point of the largest statistic over the dates of a break, for T = 200."""
    rng, dates, rows = np.random.default_rng(SEED), trend_breaks.candidate_dates(200), []
    for trends in (1, 2, 3, 4, 6, 12):
        walks = rng.standard_normal((10 * SAMPLES, 200, trends)).cumsum(axis=1)
        regressions = (trend_breaks.BrokenTrendRegression.of(y, Terms(200)) for y in walks)
        largest = [regression.statistics(dates)[:, 0].max() for regression in regressions]
        line = trend_breaks.CRITICAL_INTERCEPT + trend_breaks.CRITICAL_SLOPE * trends
        rows.append([trends, f"{np.quantile(largest, 0.9):.1f}", f"{line:.1f}"])
    show(["common trends", "simulated", "used"], rows)


def constants() -> None:
    """Percent right for (3, 1), with one constant of the searches changed at a time."""
    names = ("clean", "slump", "shift", "trend break", "student_t")
    changes = {
        (jumps, "NORMAL_RATE"): (0.005, 0.08),
        (jumps, "HEAVY_RATE"): (0.05, 0.8),
        (jumps, "LONGEST_EPISODE"): (3, 6),
        (jumps, "SHIFT_EVIDENCE"): (0, 10),
        (trend_breaks, "PLACEBO_LEVEL"): (0.005, 0.05),
        (trend_breaks, "LEAST_RISE"): (4, 10),
    }
    rows = []
    for (module, constant), values in changes.items():
        for value in values:
            with patch.object(module, constant, value):
                right = [johansen([(3, 1)], **(FAULTS | TAILS)[name])[0] for name in names]
            rows.append([constant, value, *right])
    show(["constant", "value", *names], rows)


if __name__ == "__main__":
    print_tables(
        johansen_faults, johansen_limits, mecm_faults, findings, critical_values, constants
    )

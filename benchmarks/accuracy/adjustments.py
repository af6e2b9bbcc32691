"""The accuracy of johansen and mecm under seasons, outliers and breaks, with no options.

python -m benchmarks.accuracy.adjustments [TABLE ...]
"""

import os
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.accuracy.tables import print_tables, run_cells, show
from core.adjustments import jumps
from core.adjustments.options import split
from core.johansen.options import Options
from core.johansen.selection.preparation import adjusted_sample, chosen_regression
from tests.economies import economy

# The rule was developed on seed 1.
SEED = int(os.environ.get("SEED", "2027"))
SAMPLES = int(os.environ.get("SAMPLES", "100"))
FAULTS: dict[str, dict[str, Any]] = {
    "clean": {},
    "seasons": {"seasonal_size": 4.0},
    "typo": {"typo_size": 25.0},
    "slump": {"slump_size": 15.0},
    "shift": {"shift_size": 15.0},
}
TAILS = {"student_t": {"errors": "student_t"}, "garch": {"errors": "garch"}}
SYSTEMS = [(2, 1), (3, 1), (4, 2)]
# With 199 draws the test has its level, and about a point less power than with the default 999.
AUTOMATIC = Options(draws=199)
UNADJUSTED = replace(AUTOMATIC, seasons=1, outliers=[], breaks=[])


def johansen(systems: list[tuple[int, int]], options: Options, **design: Any) -> tuple[str, str]:
    """Percent right, and percent with any adjustment."""
    right, found = [], []
    for n_series, rank in systems:
        for replication in range(SAMPLES):
            sample = economy([SEED, n_series, replication], n_series, rank, **design)
            adjusted = adjusted_sample(*split(sample, options), options, design.get("period", 4))
            selector = options.selector(199, replication)
            estimate = selector.estimate(chosen_regression(adjusted, options), options.methods[0])
            right.append(estimate == rank)
            found.append(bool(adjusted.terms))
    return f"{100 * np.mean(right):.0f}", f"{100 * np.mean(found):.0f}"


def johansen_faults() -> None:
    """Percent right, over (series, rank) of (2, 1), (3, 1) and (4, 2), and for 3 random walks."""
    rows = [
        [
            name,
            johansen(SYSTEMS, UNADJUSTED, **design)[0],
            *johansen(SYSTEMS, AUTOMATIC, **design),
            johansen([(2, 0), (3, 0), (4, 0)], AUTOMATIC, **design)[0],
        ]
        for name, design in (FAULTS | TAILS).items()
    ]
    show(["fault", "unadjusted", "default", "any adjustment", "random walks"], rows)


def johansen_limits() -> None:
    """The same for (3, 1), beyond the usual faults."""
    designs: dict[str, dict[str, Any]] = {
        "monthly seasons, T = 240": {"seasonal_size": 4.0, "period": 12, "n_obs": 240},
        "daily seasons and shift, T = 700": {
            **{"seasonal_size": 4.0, "shift_size": 15.0, "period": 7, "n_obs": 700}
        },
        "all four faults": {key: size for fault in FAULTS.values() for key, size in fault.items()},
        "two shifts": {"shift_size": 15.0, "rounds": 2},
        "shift at 5%": {"shift_size": 15.0, "fault_date": 0.05},
        "shift at 98%": {"shift_size": 15.0, "fault_date": 0.98},
        **{f"shift of {size:g}": {"shift_size": size} for size in (8.0, 5.0, 3.0)},
        "trend break of 0.5": {"trend_break_size": 0.5},
    }
    rows = [
        [
            name,
            johansen([(3, 1)], UNADJUSTED, **design)[0],
            *johansen([(3, 1)], AUTOMATIC, **design),
            johansen([(3, 0)], AUTOMATIC, **design)[0],
        ]
        for name, design in designs.items()
    ]
    show(["fault", "unadjusted", "default", "any adjustment", "random walks"], rows)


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


def constants() -> None:
    """Percent right for (3, 1), with one constant of the search for jumps changed at a time."""
    designs = FAULTS["clean"], FAULTS["slump"], FAULTS["shift"], TAILS["student_t"]
    changes = {
        "NORMAL_RATE": (0.005, 0.08),
        "HEAVY_RATE": (0.05, 0.8),
        "LONGEST_EPISODE": (3, 6),
        "SHIFT_EVIDENCE": (0, 10),
    }
    rows = []
    for name, values in changes.items():
        for value in values:
            with patch.object(jumps, name, value):
                rows.append(
                    [name, value, *(johansen([(3, 1)], AUTOMATIC, **d)[0] for d in designs)]
                )
    show(["constant", "value", "clean", "slump", "shift", "student_t"], rows)


if __name__ == "__main__":
    print_tables(johansen_faults, johansen_limits, mecm_faults, constants)

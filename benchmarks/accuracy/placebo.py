"""How often johansen's default finds a false relation, and what the placebo test costs in power.

DATA=FOLDER python -m benchmarks.accuracy.placebo [TABLE ...]

real_series.py says what the folder holds; only the tables `real` and `planted` need it. Each sample
is estimated with no options but 99 draws. A row has SAMPLES samples, which is halved where there
are relations, and halved for designs of over 900 values. HALF=tuning gives the series and the seeds
on which the test was developed.
"""

import os
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from benchmarks.accuracy.johansen_systems import SHORT_RUNS, Varied
from benchmarks.accuracy.real_series import Half, read_pools, read_stationary
from benchmarks.accuracy.tables import print_tables, show
from core.diagnostics.unit_roots import integration_notices
from core.johansen.estimation import screen
from core.johansen.options import Options
from core.johansen.selection.decision import decide
from core.johansen.simulation.design import Design
from core.sample import Sample
from tests.rates import rates
from tests.samples import scanned

HALF: Half = "tuning" if os.environ.get("HALF") == "tuning" else "reporting"
SAMPLES = int(os.environ.get("SAMPLES", "400"))
# The second opinions do not bear on the headline, so they are left out.
OPTIONS = Options(methods=["union_bootstrap"], placebo=True, draws=99)
SHAPES = {
    "Random walks": {},
    "Wandering growth": {"wandering_growth": 0.15},
    "Changes of slope": {"slope_change": 0.8},
    "A transitory part": {"transitory_size": 1.5},
    "Interpolated from 41 years to months": {"interpolation_step": 12, "n_obs": 481},
}
FALSE_COLUMNS = ["false without the placebo", "false", "false and firm", "looks_i2"]
RIGHT_COLUMNS = ["right without the placebo", "right", "too high"]
Draw = Callable[[np.random.Generator], Sample]


def percentages(name: str, draw: Draw, truth: int, samples: int = SAMPLES) -> list[str]:
    """The figures of FALSE_COLUMNS where the true rank is 0, and else those of RIGHT_COLUMNS."""
    rng, events = np.random.default_rng([*f"{HALF} {name}".encode()]), []
    for seed in range(samples // 2 if truth else samples):
        sample, options = draw(rng), replace(OPTIONS, seed=seed)
        decision = decide(sample, options)
        without, rank = decision.method_rank, decision.rank
        if truth:
            events.append([without == truth, rank == truth, rank > truth])
            continue
        is_firm = rank > 0 and screen(sample, replace(options, draws=None))[2].level == "firm"
        is_named = bool(integration_notices(decision.adjusted.cleaned, sample.names, tests=()))
        events.append([without > 0, rank > 0, is_firm, is_named])
    return [f"{100 * share:.1f}" for share in np.mean(events, axis=0)]


def design_row(name: str, design: Design) -> list[object]:
    sizes = f"{design.n_series}, {design.rank}, {design.n_obs}"
    # The large designs take several times as long.
    samples = SAMPLES // 2 if design.n_series * design.n_obs > 900 else SAMPLES
    figures = percentages(
        name + sizes, lambda rng: Sample.of(design.sample(rng)), design.rank, samples
    )
    return [name, sizes, *figures]


def shapes() -> None:
    """Percent of samples of independent series of each shape."""
    rows = (
        design_row(name, Design(n_series=n_series, rank=0, **shape))
        for name, shape in SHAPES.items()
        for n_series in (2, 3)
    )
    show(["each series has", "series, rank, T", *FALSE_COLUMNS], rows)


def related_shapes() -> None:
    """Percent of samples with those shapes and one relation, which corrects 0.3 of its error."""
    more = {"One series' slope changes by 0.5": {"trend_break_size": 0.5}}
    rows = (
        design_row(name, Design(n_series=n_series, adjustment=0.3, **shape))
        for name, shape in (SHAPES | more).items()
        for n_series in (2, 3)
        if "interpolation_step" not in shape
    )
    show(["design", "series, rank, T", *RIGHT_COLUMNS], rows)


def clean() -> None:
    """Percent of samples from short autoregressions, where the placebo test can only cost power."""
    sizes = [(2, 1, 50), (5, 2, 50), (5, 2, 100), (10, 2, 100), (20, 2, 250)]
    designs = [("One lag", Design(n_series=m, rank=r, n_obs=n, lags=1)) for m, r, n in sizes]
    usual = Varied(n_series=5, rank=2, n_obs=100, drift=0.3)
    designs += [(f"Γ {kind}", replace(usual, short_run=kind)) for kind in SHORT_RUNS]
    designs.append(("A trend in the relations", replace(usual, trend=0.1)))
    for errors in ("student_t", "garch", "variance_break"):
        designs.append((errors, replace(usual, errors=errors)))
    show(["design", "series, rank, T", *RIGHT_COLUMNS], (design_row(*one) for one in designs))


def real() -> None:
    """Percent of samples of real series from windows that start at least five years apart."""
    rows = (
        [name, size, *percentages(name, lambda rng, p=pool, m=size: p.unrelated(rng, m), 0)]
        for name, pool in read_pools(Path(os.environ["DATA"]), HALF).items()
        for size in (2, 3)
    )
    show(["kind", "series", *FALSE_COLUMNS], rows)


def planted() -> None:
    """Percent of real series paired with themselves plus tree rings, of 3 times their changes."""
    folder = Path(os.environ["DATA"])
    rings = read_stationary(folder)
    rows = (
        [name, *percentages(name, lambda rng, p=pool: p.planted(rng, rings, 3), 1)]
        for name, pool in read_pools(folder, HALF).items()
    )
    show(["kind", *RIGHT_COLUMNS], rows)


def scans() -> None:
    """Scans of the 15 pairs among two rates in three countries, of which 3 are related."""
    rng = np.random.default_rng([*f"{HALF} scans".encode()])
    tables = [rates(rng) for _ in range(SAMPLES // 2)]
    is_true = np.array([second - first == 3 for first, second in combinations(range(6), 2)])

    def row(name: str, options: dict[str, object]) -> list[object]:
        request = {"over": {"combinations": 2}, "options": options | {"seed": 1}}
        results = (scanned("johansen", request | {"series": one.tolist()}) for one in tables)
        found = np.array([[row["q_value"] < 0.05 for row in scan["rows"]] for scan in results])
        false, total = found[:, ~is_true].sum(axis=1), found.sum(axis=1)
        shares = np.mean(false / np.maximum(total, 1)), false.sum() / total.sum()
        return [name, *(f"{100 * share:.1f}" for share in (*shares, found[:, is_true].mean()))]

    header = ["", "false discovery rate", "false among all discoveries", "true pairs found"]
    show(header, [row("Without the placebo", {"placebo": False}), row("The default", {})])


if __name__ == "__main__":
    print_tables(shapes, related_shapes, clean, real, planted, scans)

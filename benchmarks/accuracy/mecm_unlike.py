"""mecm with no options on tables that break the paper's assumptions, as Markdown tables.

python -m benchmarks.accuracy.mecm_unlike [TABLE ...]

Figures are percentages. The methods were developed on seeds below 1,000.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from benchmarks.accuracy.tables import print_tables, show
from core import mecm
from core.mecm.diagnostics.misfit_parts import misfit_parts
from core.mecm.fitting.free_search import FreeSearch
from core.mecm.fitting.free_standard_errors import free_standard_errors
from core.mecm.fitting.moments import sample_moments
from core.mecm.options import Options
from core.mecm.result import Result
from core.types import Array
from tests.tables import spreads

FIRST_SEED = 27_000
UNEQUAL = (0.3, 1, 2)

Draw = Callable[..., Array]


def percent(hits: Sequence[object]) -> str:
    return f"{100 * np.mean(hits):.0f}"


def seeds(count: int) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)


def chosen(series: Array, **options: Any) -> tuple[int, int]:
    """The test's ranks alone, which cost a fraction of a whole estimate."""
    settings = Options(methods=["pooled_trace"], **options).settings(series.shape)
    return mecm.fit(series, settings).headline


def outcome(results: Sequence[Result], truth: tuple[int, int]) -> list[str]:
    right = np.array([result.estimate == truth for result in results])
    firm = np.array([result.support.level == "firm" for result in results])
    misfit = [
        any((w.code, w.severity) == ("kronecker_misfit", "serious") for w in result.warnings)
        for result in results
    ]
    return [percent(right), percent(right & firm), percent(~right & firm), percent(misfit)]


OUTCOME = ["right", "right and firm", "wrong and firm", "serious misfit"]


def countries() -> None:
    """Three walks, each beside itself plus an AR(1) spread; T = 160, 100 samples."""

    def row(name: str, truth: tuple[int, int], **fields: Any) -> list[str]:
        samples = [spreads(seed, **fields) for seed in seeds(100)]
        papers = [chosen(one, lags=0, starts=2) == truth for one in samples]
        return [name, percent(papers), *outcome([mecm.estimate(one) for one in samples], truth)]

    rows = (
        row(*case, **fields)
        for case, fields in [
            (("unequal variances", (1, 3)), {"shocks": UNEQUAL}),
            (("and speeds", (1, 3)), {"shocks": UNEQUAL, "roots": (0.2, 0.5, 0.6)}),
            (("walks", (0, 0)), {"shocks": UNEQUAL, "roots": 1}),
        ]
    )
    show(["spreads", "right, kronecker", *OUTCOME], rows)


def placebo() -> None:
    """2 × 3 unrelated series with the shapes of real ones; T = 200."""
    shapes = [
        {"transitory_size": 1.5},
        {"wandering_growth": 0.15},
        {"slope_change": 0.8},
        {"interpolation_step": 12, "n_obs": 481},
    ]

    def row(shape: dict[str, Any], count: int) -> list[object]:
        design = {"shape": (2, 3), "ranks": (0, 0), "n_obs": 200} | shape
        results = [mecm.estimate(mecm.simulate(seed=seed, **design)) for seed in seeds(count)]
        tested = [bool(result.fit.placebo) for result in results]
        return [shape, count, percent(tested), *outcome(results, (0, 0))]

    show(["shape", "samples", "before the placebo", *OUTCOME], map(row, shapes, (100, 50, 50, 50)))


def paper() -> None:
    """The paper's eight designs at T = 100, with no options; 15 samples each."""

    def row(lags: int, ranks: tuple[int, int]) -> list[object]:
        samples = [mecm.simulate(n_obs=100, lags=lags, ranks=ranks, seed=s) for s in seeds(15)]
        return [lags, ranks, percent([mecm.estimate(one).estimate == ranks for one in samples])]

    cells = product((0, 1), [(1, 1), (3, 1), (1, 4), (3, 4)])
    show(["lags", "ranks", "right"], (row(*cell) for cell in cells))


def large() -> None:
    """Tables too large for free dynamics, with the lags known; T = 100, 20 samples."""
    cases: dict[str, tuple[tuple[int, int], Draw]] = {
        "2 × 12 spreads": (
            (1, 12),
            partial(spreads, n_obs=100, shocks=np.geomspace(0.3, 2, 12), roots=0.2),
        ),
        "5 × 6, a slow relation": (
            (1, 1),
            partial(mecm.simulate, n_obs=100, shape=(5, 6), scale=0.9, volatility_ratio=7),
        ),
        "5 × 6 walks": (
            (0, 0),
            partial(mecm.simulate, n_obs=100, shape=(5, 6), ranks=(0, 0), volatility_ratio=7),
        ),
    }

    def row(name: str) -> list[str]:
        truth, draw = cases[name]
        samples = [draw(seed=seed) for seed in seeds(20)]
        options = {"lags": 0, "starts": 2}
        hits = (
            [chosen(one, dynamics=dynamics, **options) == truth for one in samples]
            for dynamics in ("kronecker", "auto")
        )
        return [name, *map(percent, hits)]

    show(["table", "kronecker", "auto"], map(row, cases))


def inference() -> None:
    """Under free dynamics, 200 samples: 95% coverage, and true parts rejected at 0.5%."""

    def row(root: float) -> list[object]:
        hits = []
        for seed in seeds(200):
            moments = sample_moments(spreads(seed, shocks=UNEQUAL, roots=root), 1)
            model, *pivots = FreeSearch(moments, [(1, 3)], starts=2).parameters((1, 3)).normalised()
            errors = free_standard_errors(model, pivots, moments, free=True)
            parts = misfit_parts(moments, model, free_vectors=True)
            hits.append(
                [
                    abs(model.u3.sum()) < 1.96 * errors.u3.max(),
                    abs(abs(model.alpha[4, 1]) - (1 - root)) < 1.96 * errors.alpha[4, 1],
                    *(p < 0.005 for p in (parts.relations, parts.adjustment, parts.short_run)),
                ]
            )
        return [root, *map(percent, np.transpose(hits))]

    show(["root", "u3", "alpha", "relations", "adjustment", "short run"], map(row, (0.5, 0.8)))


if __name__ == "__main__":
    print_tables(countries, placebo, paper, large, inference)

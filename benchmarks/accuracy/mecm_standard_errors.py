"""How often estimate ± 1.96 standard errors holds the true entry of U₁…U₄, in percent.

python -m benchmarks.accuracy.mecm_standard_errors [TABLE ...]
"""

from collections.abc import Iterable

import numpy as np

from benchmarks.accuracy.mecm import PAPER_RANKS, SEEDS
from benchmarks.accuracy.tables import print_tables, show
from core.mecm.fitting.moments import sample_moments
from core.mecm.fitting.parameters import Identified, Parameters, identify
from core.mecm.fitting.search import MultistartSearch
from core.mecm.fitting.standard_errors import standard_errors
from core.mecm.selection.candidates import neighbouring_pairs
from core.mecm.simulation.design import Design, authors_scale, draw_system, simulate
from core.simulation.replication import Streams
from core.types import Array

SAMPLES_A_SEED = 20
SHAPE = 3, 4
MATRICES = "u1", "u2", "u3", "u4"


def normalised_like(truth: Parameters, found: Identified) -> dict[str, Array]:
    """The true matrices with the estimate's pivots and sign."""
    rows, columns = truth.u3[list(found.row_pivots)], truth.u4[list(found.column_pivots)]
    u1, u2 = truth.u1 @ rows.T, truth.u2 @ columns.T
    norm = np.linalg.norm(u1) * np.sign(np.vdot(u1, found.parameters.u1))
    vectors = truth.u3 @ np.linalg.inv(rows), truth.u4 @ np.linalg.inv(columns)
    return dict(zip(MATRICES, (u1 / norm, u2 * norm, *vectors), strict=True))


def coverage(design: Design) -> list[str]:
    """Over the free entries of each matrix, with the ranks and lags known."""
    held: dict[str, list[bool]] = {name: [] for name in MATRICES}
    for streams in map(Streams, SEEDS):
        for replication in range(SAMPLES_A_SEED):
            moments = sample_moments(simulate(design, streams, replication), design.lags)
            search = MultistartSearch(moments, neighbouring_pairs(SHAPE, [design.ranks]), starts=4)
            found = identify(search.parameters(design.ranks))
            errors = standard_errors(found, moments)
            truth = normalised_like(draw_system(design, streams).parameters, found)
            for name in MATRICES:
                miss, error = getattr(found.parameters, name) - truth[name], getattr(errors, name)
                held[name] += (np.abs(miss) <= 1.96 * error)[error > 0].tolist()
    return [f"{100 * np.mean(entries):.0f}" if entries else "" for entries in held.values()]


def show_designs(designs: Iterable[Design]) -> None:
    rows = ([d.lags, list(d.ranks), d.n_obs, d.scale, *coverage(d)] for d in designs)
    show(["lags", "ranks", "n_obs", "scale", *MATRICES], rows)


def paper_designs(n_obs: int, *, unstructured_errors: bool = False) -> Iterable[Design]:
    for lags in (0, 1):
        for r1, r2 in PAPER_RANKS:
            scale = authors_scale(SHAPE, (r1, r2), lags)
            yield Design(n_obs, SHAPE, (r1, r2), lags, scale, unstructured_errors)


def paper() -> None:
    """The designs of Tables 1 and C.1; 100 samples a cell."""
    show_designs([*paper_designs(250), *paper_designs(100)])


def unstructured() -> None:
    """The same with errors whose covariance is no Kronecker product."""
    show_designs(paper_designs(250, unstructured_errors=True))


def weak() -> None:
    """Weak adjustment, in series that drift."""
    show_designs(
        Design(n_obs, SHAPE, ranks, 1, 0.8, drift=0.3)
        for n_obs in (250, 100)
        for ranks in ((1, 1), (2, 2))
    )


if __name__ == "__main__":
    print_tables(paper, unstructured, weak)

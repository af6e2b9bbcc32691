"""The realisation of a chosen order, and the bootstrap from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.hankel.design import Design, simulate
from core.hankel.moments import Moments
from core.hankel.selection import Analysis, Method
from core.hankel.system import System, shrunk
from core.plausibility import Recovery
from core.types import Array

# Beyond these standard deviations Ω cannot be held in the data's units.
_SCALES = 1e-140, 1e140


@dataclass(frozen=True)
class Fit:
    """`system` describes the series less their means: in their units, or else `standardised`."""

    system: System
    standardised: bool
    # Of the series of unit variances: the latest times × series.
    residuals: Array


def fit_order(analysis: Analysis, order: int) -> Fit:
    moments = analysis.moments
    system, errors = analysis.search.realise(order)
    standardised = bool(moments.scale.min() < _SCALES[0] or moments.scale.max() > _SCALES[1])
    scale = np.ones(moments.n_series) if standardised else moments.scale
    return Fit(system.transformed(moments.mixing, scale), standardised, errors @ moments.mixing.T)


def bootstrap_design(analysis: Analysis, order: int) -> Design:
    """Normal samples of the data's size from the fit at `order`, made stationary if it is not."""
    moments = analysis.moments
    system = analysis.search.realise(order)[0].transformed(
        moments.mixing, np.ones(moments.n_series)
    )
    system = replace(system, a=shrunk(system.a, 1 - 0.1 / moments.n_obs))
    return Design(n_obs=moments.n_obs, order=order, n_series=moments.n_series, system=system)


def recovered_ranks(
    analysis: Analysis,
    method: Method,
    order: int,
    rngs: Sequence[np.random.Generator],
    *,
    low: bool,
) -> list[Recovery]:
    """What `method` finds in one sample for each generator, if the fit at `order` is true.

    For a `low` order, one below the estimate, the evidence against it is compared too.
    """
    observed = analysis.evidence_against(order, method) if low else None
    design, found = bootstrap_design(analysis, order), []
    for rng in rngs:
        sample = Analysis(Moments.of(simulate(design, [rng])[0]), analysis.settings)
        rank = sample.rank(method)
        outdoes = None if observed is None else sample.evidence_against(order, method) >= observed
        found.append(Recovery(rank, outdoes))
    return found

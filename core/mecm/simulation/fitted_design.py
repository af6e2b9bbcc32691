"""A study's design from an estimate's fit. See `core.simulation.fitted_design`."""

from typing import Any

import numpy as np

from core.mecm.diagnostics.recovery import weakened
from core.mecm.fitting.parameters import Parameters, Ranks
from core.mecm.options import Options
from core.mecm.selection.candidates import NO_COINTEGRATION, count_parameters
from core.mecm.selection.null_distributions import next_pair_moments, null_moments
from core.mecm.simulation.own_system import read_system
from core.sample import Sample
from core.simulation.fitted_design import (
    FittedDesign,
    Surroundings,
    likely_share,
    shares_in_words,
    weakened_adjustment,
)

TRUTH = FIT_OPTION = "ranks"
_KRONECKER_KEYS = ("u1", "u2", "u3", "u4", "phi1", "phi2", "sigma1", "sigma2")


def fitted_truth(result: Any) -> Ranks:
    return result.fit.ranks[0], result.fit.ranks[1]


def from_fit(result: Any, sample: Sample | None, asked: Options, resolved: Options) -> FittedDesign:
    fit, ranks = result.fit, fitted_truth(result)
    if fit.free:
        system = {name: getattr(fit.free, name) for name in ("u3", "u4", "alpha", "gamma", "sigma")}
    else:
        system = {name: getattr(fit, name) for name in _KRONECKER_KEYS} | {"gamma": fit.phi}
    fitted = read_system(system)
    coefficients = fitted.alpha, fitted.beta, fitted.gamma
    around = Surroundings.of(coefficients, sample, asked, resolved, drifts=True)
    weakening = ""
    if ranks != NO_COINTEGRATION:
        kept, share = _weakest_step(result, is_free=resolved.dynamics == "free")
        relations = np.array((fit.free or fit).cointegrated_series)
        if fit.free:
            shares = np.where(np.arange(fitted.rank) < kept[0] * kept[1], 1.0, share)
            alpha = weakened_adjustment(fitted.alpha, fitted.error_root, relations, shares)
            system["alpha"] = alpha.tolist()
        else:
            system |= _weakened_factors(fit, relations.reshape(-1, *ranks), kept, share)
        what = "the adjustment" + ("" if kept == NO_COINTEGRATION else f" beyond ranks {kept}")
        weakening = shares_in_words([share], f"{what} is")
    return FittedDesign(
        {**around.design, "system": system | dict(around.system)},
        {**around.options, "ranks": None},
        weakening,
        around.differences,
    )


def _weakest_step(result: Any, *, is_free: bool) -> tuple[Ranks, float]:
    """The pair just below the fit's against which the evidence is weakest, and its signal share."""
    fit, (r1, r2) = result.fit, fitted_truth(result)
    shape = len(fit.row_names), len(fit.column_names)
    tables = (method.table for method in result.methods.values() if method.table)
    rows = next(tables) if is_free else fit.candidates
    maxima = {tuple(row.ranks): row.log_likelihood for row in rows}
    maxima.setdefault((r1, r2), (fit.free if is_free else fit).log_likelihood)
    below = [pair for pair in ((r1 - 1, r2), (r1, r2 - 1)) if min(pair)] or [NO_COINTEGRATION]

    def share(pair: Ranks) -> float:
        if pair not in maxima:  # The search skips only pairs that are far from the data.
            return 1.0
        counts = [count_parameters(shape, one, 0, free=is_free) for one in ((r1, r2), pair)]
        if is_free:
            larger, noise, rest = (r1, r2), next_pair_moments(shape, pair, (r1, r2))[0], 0.0
        else:
            larger, noise = shape, null_moments(shape, pair)[0]
            rest = 0.0 if (r1, r2) == shape else null_moments(shape, (r1, r2))[0]
        return likely_share(2 * (maxima[larger] - maxima[pair]), noise, counts[0] - counts[1], rest)

    weakest = min(below, key=share)
    return weakest, share(weakest)


def _weakened_factors(fit: Any, relations: Any, kept: Ranks, share: float) -> dict[str, Any]:
    arrays = {name: np.array(getattr(fit, name)) for name in (*_KRONECKER_KEYS, "d")}
    parameters = Parameters(**arrays)
    # `weakened` uses the series only for their relations, which these tables share.
    tables = np.linalg.pinv(parameters.u3.T) @ relations @ np.linalg.pinv(parameters.u4)
    parameters = weakened(parameters, tables, kept, share)
    return {"u1": parameters.u1.tolist(), "u2": parameters.u2.tolist()}

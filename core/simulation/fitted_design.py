"""What the models share in making a study's design from an estimate's fit.

A fit is at its most flattering where it is weakest: a relation that is barely seen, or not seen at
all, is fitted largely to noise. At that strength a study would promise too much from too little
data. So each model weakens its fit, much as the bootstrap behind `confidence` does.

A model's `fitted_design` module reads a result as JSON holds it, with lists for arrays. With the
data it adds the residuals, seasons and breaks; without them the errors are normal.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import sqrt
from typing import Any, Protocol

import numpy as np

from core.adjustments.effects import Effects
from core.adjustments.options import AdjustedOptions, listed, split
from core.adjustments.seasons import Periods, written_periods
from core.adjustments.terms import Terms
from core.automatic import calendar_period
from core.diagnostics.confidence import signal_share
from core.errors import InputError
from core.sample import Sample
from core.types import Array, Estimate

# With six digits each, the residuals and patterns then keep a spec within the 2 MiB that it may be.
MOST_RESIDUAL_VALUES, _MOST_PATTERN_VALUES, _DIGITS = 60_000, 10_000, 6
# A root this near 1 is a unit root with its sampling error. Beyond it, a stationary stand-in would
# be another system.
_MOST_MENDED_RADIUS = 1.05


@dataclass(frozen=True)
class FittedDesign:
    """The defaults of a study, and in whole sentences how they were made."""

    design: Mapping[str, Any]
    options: Mapping[str, Any] = field(default_factory=dict)
    """Those that must differ from the estimate's. None takes an option out."""
    weakening: str = ""
    differences: Sequence[str] = ()
    """What the estimate had that the study lacks."""


class DesignFromFit(Protocol):
    """A model's `fitted_design` module."""

    # The design's field that holds the truth, and the option that fixes the fit at it.
    TRUTH: str
    FIT_OPTION: str

    def fitted_truth(self, result: Any) -> Estimate: ...

    def from_fit(
        self, result: Any, sample: Sample | None, asked: Any, resolved: Any
    ) -> FittedDesign:
        """`asked` and `resolved` are the options of the request and of the result."""


def stationary_radius(radius: float, n_obs: int) -> tuple[float, list[str]]:
    """The largest root that the samples get, and a sentence if the fit has a larger one."""
    most = 1 - 1 / n_obs
    if radius > _MOST_MENDED_RADIUS:
        message = f"The fit cannot be simulated: it is explosive, with a root of {radius:.4g}."
        raise InputError("unstable_design", message, field="like")
    if radius <= most:
        return radius, []
    return most, [f"The fit has a root of modulus {radius:.4g}, which is lowered to {most:.4g}."]


def rounded(values: Array) -> Any:
    """As short lists, for what need not be exact."""
    return np.char.mod(f"%.{_DIGITS}g", values).astype(np.float64).tolist()


def kept_residuals(residuals: Array) -> Any:
    """Evenly thinned, if there are too many to keep in a spec."""
    count = min(len(residuals), MOST_RESIDUAL_VALUES // residuals.shape[1])
    return rounded(residuals[np.linspace(0, len(residuals) - 1, count).astype(int)])


def kept_patterns(patterns: Sequence[Array]) -> list[Any] | None:
    """One that is too large to keep loses nothing, where the options remove its period anyway."""
    return [rounded(one) for one in patterns if one.size <= _MOST_PATTERN_VALUES] or None


def without_patterns(series: Array, periods: Periods) -> tuple[Array, list[Array]]:
    """Stationary time × series less their means and seasonal means, and those patterns."""
    rest, patterns = series - series.mean(axis=0), []
    for period in periods:
        patterns.append(np.array([rest[season::period].mean(axis=0) for season in range(period)]))
        rest = rest - patterns[-1][np.arange(len(rest)) % period]
    return rest, patterns


def likely_share(ratio: float, noise: float, parameters: float, rest: float = 0) -> float:
    """The share of a likelihood ratio that a relation's true strength would typically explain.

    Without a relation the ratio has the mean `noise`, since the fit picks the best of many chance
    ones. A strong relation leaves no such choice, and gains only one for each of its `parameters`.
    `confidence` subtracts all of `noise`, which is safe for ruling a rank out, but would ask for
    several times the data here. So this passes from the one to the other like the largest root of
    a spiked Wishart matrix, along a hyperbola; `benchmarks.accuracy.studies like` checks it.

    `rest` is the mean of any part of the ratio that tests further relations.
    """
    least = min(parameters + rest, noise)
    signal = sqrt(max(ratio, noise) - noise) * sqrt(max(ratio, noise) + noise - 2 * least)
    own = max(ratio, noise) - min(rest, least)
    return float(signal_share(own, own - signal)) if own > 0 else 1.0


def shares_in_words(shares: Sequence[float], what: str) -> str:
    figures = ", ".join(f"{share:.0%}" for share in shares)
    return (
        f"A fit overstates weak structure, so {what} cut to {figures} of the fitted strength: the "
        "share of the test statistic that is unlikely to be noise."
    )


def weakened_adjustment(alpha: Array, error_root: Array, relations: Array, shares: Array) -> Array:
    """α with the pull of its strongest direction times `shares[0]`, and so on down.

    `relations` is time × rank. The directions are those of the canonical correlations between the
    relations and what they explain, so they do not depend on how β is normalised.
    """
    if not alpha.size:
        return alpha
    centred = relations - relations.mean(axis=0)
    root = np.linalg.qr(centred).R.T
    axes = np.linalg.svd(np.linalg.solve(error_root, alpha) @ root, full_matrices=False).Vh
    weakened: Array = alpha @ root @ (axes.T * shares) @ axes @ np.linalg.inv(root)
    return weakened


@dataclass(frozen=True)
class Surroundings:
    """All of an error correction model's fitted design but its coefficients."""

    system: Mapping[str, Any]
    design: Mapping[str, Any]
    options: Mapping[str, Any]
    differences: Sequence[str]

    @classmethod
    def of(
        cls,
        coefficients: tuple[Array, Array, Array],
        sample: Sample | None,
        asked: AdjustedOptions,
        resolved: AdjustedOptions,
        *,
        drifts: bool,
        relation_slopes: Array | None = None,
    ) -> "Surroundings":
        """`coefficients` are the fitted α, β and Γ. `relation_slopes` are the trends of β′y."""
        # A list that the request wrote keeps the search off, but its entries are the data's own.
        written = (
            name for name in ("outliers", "breaks", "exogenous") if listed(getattr(asked, name))
        )
        options: dict[str, Any] = {name: [] for name in written}
        lacking = ["outliers"] if listed(resolved.outliers) else []
        lacking += ["regressors"] if listed(resolved.exogenous) else []
        if sample is None:
            lacking += ["breaks"] if listed(resolved.breaks) else []
            return cls({}, {}, options, _lacking(lacking))

        series, terms = split(sample, resolved)
        flat = series.values.reshape(len(series.values), -1)
        effects, (alpha, beta, gamma) = Effects.of(flat, terms), coefficients
        cleaned = effects.removed_from(flat)
        residuals = _residuals(cleaned, alpha @ beta.T, gamma, terms)
        system = {
            "residuals": kept_residuals(residuals) if _can_be_drawn(residuals) else None,
            "trend": _trend(cleaned, beta, relation_slopes).tolist() if drifts else None,
            "seasonal_patterns": kept_patterns(list(effects.patterns.values())),
            "breaks": [
                {"time": one.index + 1, "jump": rounded(jump), "slope": rounded(slope)}
                for one, jump, slope in zip(
                    terms.breaks, effects.jumps, effects.slopes, strict=True
                )
            ]
            or None,
        }
        if "breaks" in options:
            options["breaks"] = [{"time": one.index + 1, "kind": one.kind} for one in terms.breaks]
        period = calendar_period(sample)
        # Seasons are sought only at the calendar's period, which a design knows up to 366.
        design = {"period": period if period <= 366 else 1}
        if terms.periods and period > 366 and not written_periods(asked.seasons):
            system["seasonal_patterns"] = None
            lacking.append("seasons")
        lacking += [] if system["residuals"] else ["residuals"]
        return cls(system, design, options, _lacking(lacking))


def _lacking(names: Sequence[str]) -> list[str]:
    return [f"The samples lack the estimate's {' and '.join(names)}."] if names else []


def _can_be_drawn(residuals: Array) -> bool:
    """Whole rows are drawn, so with few of them some direction would hardly vary."""
    rows, n_series = residuals.shape
    return bool(min(rows, MOST_RESIDUAL_VALUES // n_series) >= 3 * n_series)


def _residuals(series: Array, pi: Array, gamma: Array, terms: Terms) -> Array:
    """Without the deterministic terms and the regressors, at the times that no impulse absorbs."""
    changes = np.diff(series, axis=0, prepend=series[:1])
    times = np.flatnonzero(terms.free_rows(len(gamma)))
    errors = changes[times] - series[times - 1] @ pi.T
    for lag, matrix in enumerate(gamma, 1):
        errors -= changes[times - lag] @ matrix.T
    columns = [np.ones(len(series)), np.arange(len(series)), *terms.exogenous.values()]
    # The fit's own steps and seasons differ a little from those that were taken out.
    columns += [one.path(np.arange(len(series)) - 1) for one in terms.breaks]
    regressors = np.column_stack(columns)[times]
    regressors /= np.abs(regressors).max(axis=0) + np.finfo(np.float64).tiny
    residuals: Array = errors - regressors @ np.linalg.lstsq(regressors, errors)[0]
    return residuals


def _trend(series: Array, beta: Array, relation_slopes: Array | None) -> Array:
    """The mean growth, moved as little as will give the relations their slopes, or else none."""
    changes = np.diff(series, axis=0)
    growth, unit = changes.mean(axis=0), changes.std(axis=0)
    excess = beta.T @ growth - (0 if relation_slopes is None else relation_slopes)
    trend: Array = growth - unit * (np.linalg.pinv(beta.T * unit) @ excess)
    return trend

"""How well a method did in a study, each figure with its Monte Carlo standard error."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import sqrt

import numpy as np

from core.simulation.tally import Moments
from core.types import Array, Estimate

# A number, or one for each rank of a pair.
Figure = float | tuple[float, float]

Z_95 = 1.959963984540054


@dataclass(frozen=True)
class MethodFigures:
    """Each `_se` is a Monte Carlo standard error; None where that needs two replications."""

    mean: Figure
    mean_se: Figure | None
    sd: Figure | None
    sd_se: Figure | None
    rmse: Figure
    rmse_se: Figure | None
    hit_rate: float
    """The share of estimates equal to the truth; for a pair, in both ranks."""
    hit_rate_se: float
    hit_rate_interval: tuple[float, float]
    """Wilson's 95% interval."""
    too_low: Figure
    too_low_se: Figure
    too_high: Figure
    too_high_se: Figure
    distribution: dict[str, float]
    """The share of each estimate, keyed like "3" or "1,4"."""
    distribution_se: dict[str, float]


@dataclass(frozen=True)
class MeasureFigures:
    count: int
    mean: float
    mean_se: float | None
    sd: float | None


@dataclass(frozen=True)
class PairedDifference:
    """A method against the first, on the same samples."""

    against: str
    hit_rate: float
    """Its hit rate less that of the method `against`."""
    hit_rate_se: float | None
    """From the pairs, and so smaller than the two rates' own errors suggest."""


def proportion_se(share: float, count: int) -> float:
    return sqrt(share * (1 - share) / count)


def wilson_interval(share: float, count: int) -> tuple[float, float]:
    """A 95% interval that stays honest at shares of 0 and 1, where the standard error is 0."""
    pull = Z_95**2 / count
    centre = (share + pull / 2) / (1 + pull)
    reach = Z_95 * sqrt(share * (1 - share) / count + pull / (4 * count)) / (1 + pull)
    return max(0.0, min(share, centre - reach)), min(1.0, max(share, centre + reach))


def summarise_method(counts: Mapping[Estimate, int], truth: Estimate) -> MethodFigures:
    seen = sorted(counts)
    values = np.array(seen, dtype=np.float64).reshape(len(seen), -1)
    frequencies = np.array([counts[estimate] for estimate in seen], dtype=np.float64)
    n = sum(counts.values())

    def average(per_value: Array) -> Array:
        mean: Array = (frequencies[:, None] * per_value).sum(axis=0) / n
        return mean

    def figure(per_rank: Array) -> Figure:
        first, *others = map(float, per_rank)
        return (first, others[0]) if others else first

    def spread(per_rank: Array) -> Figure | None:
        return figure(per_rank) if n > 1 else None

    def root_se(squares: Array) -> Array:
        """Delta method for the root of a mean of squares."""
        mean = average(squares)
        se = np.sqrt(average((squares - mean) ** 2) / max(n - 1, 1))
        result: Array = np.divide(se, 2 * np.sqrt(mean), out=np.zeros_like(se), where=mean > 0)
        return result

    mean = average(values)
    errors = values - np.array(truth)
    sd = np.sqrt(average((values - mean) ** 2) * n / max(n - 1, 1))
    too_low, too_high = average(1.0 * (errors < 0)), average(1.0 * (errors > 0))
    hit_rate = counts.get(truth, 0) / n
    shares = {_label(estimate): counts[estimate] / n for estimate in seen}
    return MethodFigures(
        mean=figure(mean),
        mean_se=spread(sd / sqrt(n)),
        sd=spread(sd),
        sd_se=spread(root_se((values - mean) ** 2)),
        rmse=figure(np.sqrt(average(errors**2))),
        rmse_se=spread(root_se(errors**2)),
        hit_rate=hit_rate,
        hit_rate_se=proportion_se(hit_rate, n),
        hit_rate_interval=wilson_interval(hit_rate, n),
        too_low=figure(too_low),
        too_low_se=figure(np.sqrt(too_low * (1 - too_low) / n)),
        too_high=figure(too_high),
        too_high_se=figure(np.sqrt(too_high * (1 - too_high) / n)),
        distribution=shares,
        distribution_se={label: proportion_se(share, n) for label, share in shares.items()},
    )


def summarise_measure(moments: Moments) -> MeasureFigures:
    n = moments.count
    mean = float(moments.total / n)
    if n == 1:
        return MeasureFigures(n, mean, None, None)
    sd = sqrt((moments.total_of_squares - moments.total**2 / n) / (n - 1))
    return MeasureFigures(n, mean, sd / sqrt(n), sd)


def summarise_difference(counts: Mapping[Estimate, int], against: str) -> PairedDifference:
    """`counts` has 1 for the samples that only this method got right, −1 for those that only the
    other did, and 0 for the rest."""
    n, wins, losses = sum(counts.values()), counts.get(1, 0), counts.get(-1, 0)
    mean = (wins - losses) / n
    error = sqrt(max((wins + losses) / n - mean**2, 0) / (n - 1)) if n > 1 else None
    return PairedDifference(against, mean, error)


def _label(estimate: Estimate) -> str:
    return ",".join(map(str, estimate)) if isinstance(estimate, tuple) else str(estimate)

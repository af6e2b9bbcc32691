"""Unrelated and related samples that are cut from real series.

The folder holds three files, each with a header and, except for the last, a first column of dates:
fred_md.csv (FRED-MD, untransformed), gvar.csv (the GVAR database, with columns such as `Dp_AU`) and
tree_rings.csv (R's `treering`). The series are split in two halves. The placebo test was tuned on
one, and is reported on the other.
"""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from core.sample import Sample
from core.types import Array

Half = Literal["tuning", "reporting"]

_US_NOMINAL = (
    "M1SL M2SL BOGMBASE WPSFD49207 WPSFD49502 WPSID61 WPSID62 PPICMM CPIAUCSL CPIAPPSL CPITRNSL "
    "CPIMEDSL CUSR0000SAC CUSR0000SAD CUSR0000SAS CPIULFSL CUSR0000SA0L2 CUSR0000SA0L5 PCEPI "
    "DDURRG3M086SBEA DNDGRG3M086SBEA DSERRG3M086SBEA CES0600000008 CES2000000008 CES3000000008"
)
_US_ACTIVITY = (
    "RPI W875RX1 DPCERA3M086SBEA CMRMTSPLx RETAILx AMDMUOx INDPRO IPFINAL IPCONGD IPDCONGD IPBUSEQ "
    "IPMAT IPNMAT IPDMAT CE16OV CLF16OV PAYEMS SRVPRD MANEMP USCONS USTRADE USFIRE BUSINVx USGOVT"
)
_YEARS_APART = 5
_OBSERVATIONS_A_YEAR = {"monthly": 12, "quarterly": 4}


@dataclass(frozen=True)
class Pool:
    """Series of one kind on a common calendar, from which windows of `n_obs` are cut."""

    series: list[Array]
    frequency: str
    n_obs: int

    def unrelated(self, rng: np.random.Generator, n_series: int) -> Sample:
        """Windows of different series that start at least five years apart: any tie is false."""
        gap = _YEARS_APART * _OBSERVATIONS_A_YEAR[self.frequency]
        while True:
            starts = rng.integers(len(self.series[0]) - self.n_obs + 1, size=n_series)
            chosen = rng.choice(len(self.series), n_series, replace=False)
            pairs = zip(chosen, starts, strict=True)
            values = np.column_stack([self.series[at][start:][: self.n_obs] for at, start in pairs])
            if np.all(np.diff(np.sort(starts)) >= gap) and np.isfinite(values).all():
                return self._sample(values)

    def planted(self, rng: np.random.Generator, stationary: Array, size: float) -> Sample:
        """A window, and the same plus a stretch of `stationary`, so that the rank is 1.

        The stretch has `size` times the standard deviation of the window's changes.
        """
        trend = self.unrelated(rng, 1).values[:, 0]
        stretch = stationary[rng.integers(len(stationary) - self.n_obs) :][: self.n_obs]
        spread = size * np.diff(trend).std() * stretch / stretch.std()
        return self._sample(np.column_stack([trend, trend + spread]))

    def _sample(self, values: Array) -> Sample:
        return Sample(values, Sample.of(values).names, frequency=self.frequency)


def read_pools(folder: Path, half: Half) -> dict[str, Pool]:
    """Every other US series, and every other country, by the kind of series."""
    own = slice(0 if half == "tuning" else 1, None, 2)
    us, world = _columns(folder / "fred_md.csv"), _columns(folder / "gvar.csv")
    countries = [name.removeprefix("y_") for name in world if name.startswith("y_")][own]

    def monthly(names: str) -> Pool:
        return Pool([np.log(us[name]) for name in names.split()[own]], "monthly", 200)

    def of_countries(*variables: str) -> list[Array]:
        names = (f"{variable}_{country}" for country in countries for variable in variables)
        return [world[name] for name in names if name in world]

    price_levels = [inflation.cumsum() for inflation in of_countries("Dp")]
    return {
        "US prices, wages and money": monthly(_US_NOMINAL),
        "US output and employment": monthly(_US_ACTIVITY),
        "Countries' prices": Pool(price_levels, "quarterly", 100),
        "Countries' output": Pool(of_countries("y"), "quarterly", 100),
        "Interest rates, currencies, shares": Pool(of_countries("r", "ep", "eq"), "quarterly", 100),
    }


def read_stationary(folder: Path) -> Array:
    return np.loadtxt(folder / "tree_rings.csv", skiprows=1)


def _columns(path: Path) -> dict[str, Array]:
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    values = np.array([[float(cell or "nan") for cell in row[1:]] for row in rows])
    return dict(zip(header[1:], values.T, strict=True))

"""The application of Hecq, Ricardo and Wilms (2024, Section 5) under both optimisers.

python -m benchmarks.accuracy.mecm_application [FILE]

FILE has a header, a date column, and then GDP, production and the interest rate, each for the USA,
Germany, France and Great Britain.
"""

import sys
from pathlib import Path

import numpy as np
from statsmodels.tsa.stattools import adfuller

from benchmarks.accuracy.tables import show
from core.adjustments.terms import Terms
from core.diagnostics.unit_roots import unit_root_tests
from core.types import Array
from tests.reference.mecm import log_likelihood_given_vectors
from worker.dataset import Dataset
from worker.models.mecm import Mecm, MecmOptions

OECD_FILE = Path(__file__).resolve().parents[3] / "shared" / "data" / "oecd_wide.csv"
COUNTRIES = ("USA", "DEU", "FRA", "GBR")
TABLE_2 = {
    "u1": [-0.084, -0.201, -7.843],
    "u2": [0.088, 0.774, 1.103, 0.674],
    "u3": [1.0, -0.099, -0.021],
    "u4": [1.0, 0.055, -1.092, -0.196],
}


def read_oecd(path: Path) -> Array:
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 13)).reshape(-1, 3, 4)


def unit_roots(series: Array) -> None:
    """The paper finds every series I(1) by augmented Dickey–Fuller tests."""
    names = [f"{row}_{country}" for row in ("gdp", "prod", "ir") for country in COUNTRIES]
    levels = series.reshape(len(series), -1)
    changes = np.diff(levels, axis=0)
    tests = [unit_root_tests(one, names, Terms(len(one))) for one in (levels, changes)]
    with_trend = [
        adfuller(column, regression="ct", autolag="BIC", result_object=True).pvalue
        for column in levels.T
    ]
    rows = [
        [
            level.series,
            level.trend,
            level.lags,
            *(f"{p:.2g}" for p in (level.p_value, trend, change.p_value)),
        ]
        for level, change, trend in zip(*tests, with_trend, strict=True)
    ]
    show(["series", "trend", "lags", "p: levels", "p: always a trend", "p: changes"], rows)


def main(path: Path) -> None:
    series = read_oecd(path)
    unit_roots(series)
    vectors = {"Table 2": {name: np.array(values) for name, values in TABLE_2.items()}}
    for optimizer in ("gradient_ascent", "ml"):
        options = MecmOptions(lags=1, ranks=[1, 1], min_rank=1, optimizer=optimizer, seed=0)
        result = Mecm().estimate(Dataset.from_array(series), options)
        vectors[optimizer] = {name: np.ravel(getattr(result.fit, name)) for name in TABLE_2}
        print(optimizer, {name: found.estimate for name, found in result.methods.items()})
        print({c.ranks: round(c.log_likelihood, 3) for c in result.fit.candidates})
        print(result.fit.kronecker_check, [warning.code for warning in result.warnings])
    free = MecmOptions(lags=1, short_run="unrestricted", seed=0)
    result = Mecm().estimate(Dataset.from_array(series), free)
    print("unrestricted", {name: found.estimate for name, found in result.methods.items()})
    print(result.fit.kronecker_check)
    for source, u in vectors.items():
        for adjustment, vector in (("u1", "u3"), ("u2", "u4")):
            u[adjustment], u[vector] = u[adjustment] * u[vector][0], u[vector] / u[vector][0]
        # Only the product of U₁ and U₂ is identified: put U₁ on the scale of Table 2.
        scale = TABLE_2["u1"][-1] / u["u1"][-1]
        shown = u["u3"], u["u4"], u["u1"] * scale, u["u2"] / scale
        best = log_likelihood_given_vectors(series, u["u3"], u["u4"], np.random.default_rng(0))
        cells = [", ".join(f"{value:.3f}" for value in vector) for vector in shown]
        print("| " + " | ".join([source, *cells, f"{best:.1f}"]) + " |")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else OECD_FILE)

"""hankel beside peers that are no dependencies: pip install pyoma-2==1.4.3 sippy-unipi==1.0.1

python -m benchmarks.accuracy.hankel_peers [TABLE ...]
"""

import io
import logging
from contextlib import redirect_stderr, redirect_stdout
from typing import Any

import numpy as np
from scipy import signal

from benchmarks.accuracy.hankel_modes import DATA, HERITAGE_COURT, USUAL, generators, modes_of
from benchmarks.accuracy.tables import print_tables, show
from core.hankel import estimate


def pyoma2(series: np.ndarray, rate: float, block_rows: int, most_order: int) -> Any:
    """Its covariance method, as far as the stabilisation diagram."""
    from pyoma2.algorithms.ssi import SSI
    from pyoma2.setup.single import SingleSetup

    logging.disable(logging.INFO)
    setup, method = (
        SingleSetup(series, rate),
        SSI(name="cov", method="cov", br=block_rows, ordmax=most_order),
    )
    setup.add_algorithms(method)
    with redirect_stderr(io.StringIO()):
        setup.run_by_name("cov")
    return method.result


def _picked(result: Any, frequency: float) -> tuple[float, float]:
    """The median of the stable poles within 1% of a frequency that it is told."""
    near = (result.Lab == 1) & (np.abs(result.Fn_poles / frequency - 1) < 0.01)
    if not near.any():
        return np.nan, np.nan
    return np.median(result.Fn_poles[near]), np.median(result.Xi_poles[near])


def modes() -> None:
    """Median relative errors over 10 records. pyOMA2 (30 block rows, orders to 50) is told where
    the modes are, and we are not."""
    rows = []
    for name, kind in list(USUAL.items())[:5]:
        errors = []
        for record in map(kind, generators(10)):
            theirs, ours = pyoma2(record.series, 1, 30, 50), modes_of(record.series).modes
            for true in record.frequencies:
                own = min(ours, key=lambda mode, true=true: abs(mode.frequency - true))
                found = [(own.frequency, own.damping_ratio), _picked(theirs, true)]
                errors.append(np.abs(np.divide(found, [true, record.damping]) - 1).T.ravel())
        rows.append([name, *(f"{error:.2%}" for error in np.nanmedian(errors, axis=0))])
    show(["Record", "Frequency, ours", "pyOMA2", "Damping, ours", "pyOMA2"], rows)
    series = np.loadtxt(DATA / "heritage_court.asc")
    theirs = pyoma2(series, 40, 40, 100)
    rows = [
        [
            f"{40 * mode.frequency:.3f}",
            f"{mode.damping_ratio:.2%}",
            "{:.3f} | {:.2%}".format(*_picked(theirs, listed)),
        ]
        for mode, listed in zip(modes_of(series).modes, HERITAGE_COURT, strict=False)
    ]
    print()
    show(["Heritage Court, Hz", "Damping", "pyOMA2, Hz", "Damping"], rows)


def plants() -> None:
    """The share of the last 30% that a simulation explains. Each is fitted to the first 70%, at
    the order that it chooses there; SIPPY's methods choose by AIC, at horizons of 10 and 20."""
    from sippy_unipi import system_identification

    files = {
        "dryer.dat": np.loadtxt(DATA / "dryer.dat"),
        "gas-furnace.csv": np.loadtxt(DATA / "gas-furnace.csv", delimiter=",", skiprows=1),
    }
    methods, rows = ("N4SID", "MOESP", "CVA"), []
    for name, series in files.items():
        split = round(0.7 * len(series))
        u, y = (series - series[:split].mean(axis=0)).T

        def score(*system: np.ndarray, u=u, y=y, split=split) -> tuple[float, int]:
            errors = y - signal.dlsim((*system, 1), u)[1][:, 0]
            return 1 - np.mean(errors[split:] ** 2) / y[split:].var(), len(system[0])

        fit = estimate(series[:split], inputs=["y1"], detrend=False).fit.realisation
        scores = [score(fit.a, fit.b, fit.c, fit.d)]
        for method in methods:
            with redirect_stdout(io.StringIO()):
                fits = [
                    system_identification(y[:split], u[:split], method, IC="AIC", SS_f=f, SS_p=f)
                    for f in (10, 20)
                ]
            scores.append(max(score(each.A, each.B, each.C, each.D) for each in fits))
        rows.append([name, *("{:.1%} at order {}".format(*each) for each in scores)])
    show(["File", "Ours", *(f"{method}, the better horizon" for method in methods)], rows)


if __name__ == "__main__":
    print_tables(modes, plants)

"""What mecm says of three real tables, with no options.

python -m benchmarks.accuracy.mecm_real FOLDER

FOLDER holds spot_forward.csv (Ecdat's Forward, in logs), fred_md.csv (FRED-MD, not transformed) and
gvar.csv (the GVAR database), each with a column `date`.
"""

import csv
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from core.mecm.estimation import analyse
from core.mecm.options import Options
from core.sample import Sample


def read_table(
    path: Path, rows: Sequence[str], columns: Sequence[str], frequency: str, separator: str = "_"
) -> Sample:
    """The dates on which every cell has a value."""
    names = [f"{row}{separator}{column}" for row in rows for column in columns]
    with path.open(newline="") as file:
        records = [one for one in csv.DictReader(file) if all(one[name] for name in names)]
    values = np.array([[float(one[name]) for name in names] for one in records])
    times = [one["date"] for one in records]
    table = values.reshape(-1, len(rows), len(columns))
    return Sample(table, names, rows, columns, times=times, frequency=frequency)


def main(folder: Path) -> None:
    housing = read_table(
        folder / "fred_md.csv", ["HOUST", "PERMIT"], ["NE", "MW", "S", "W"], "monthly", ""
    )
    np.log(housing.values, out=housing.values)
    tables = {
        "Spot and forward rates": read_table(
            folder / "spot_forward.csv", ["spot", "f1", "f3"], ["bp", "eu"], "monthly"
        ),
        "Log housing starts and permits": housing,
        "Short and long rates": read_table(
            folder / "gvar.csv", ["r", "lr"], ["US", "DE", "GB", "CA"], "quarterly"
        ),
    }
    for title, sample in tables.items():
        result = analyse(sample, Options())
        print(f"## {title}, {sample.values.shape}, dynamics {result.options.dynamics}")
        print(result.summary(), result.fit.placebo, result.fit.kronecker_check, "", sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

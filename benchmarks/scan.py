"""Every pair of 100 series: a scan with no options, against a loop over statsmodels.

Ten pairs are cointegrated. Times are processor times of one process.
"""

import argparse
import json
import time
import warnings
from itertools import combinations

import numpy as np
from statsmodels.tsa.vector_ar.vecm import coint_johansen, select_order
from threadpoolctl import threadpool_limits

from core.types import Array
from tests.samples import scanned

_PLANTED = 10
# statsmodels' time hardly depends on the pair, so a sample of them stands for all.
_EVERY = 25


def prices(seed: int, n_series: int, n_obs: int) -> Array:
    """Series 2k and 2k + 1 differ by an AR(1) with coefficient 0.9, for the first ten k."""
    rng = np.random.default_rng(seed)
    series = rng.standard_normal((n_obs, n_series)).cumsum(axis=0)
    spreads = rng.standard_normal((n_obs, _PLANTED))
    for t in range(1, n_obs):
        spreads[t] += 0.9 * spreads[t - 1]
    series[:, 1 : 2 * _PLANTED : 2] = series[:, : 2 * _PLANTED : 2] + spreads
    return series


def statsmodels_seconds(series: Array) -> float:
    pairs = list(combinations(range(series.shape[1]), 2))
    most_lags = round(len(series) ** (1 / 3))  # As many as the scan compares.
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        for pair in pairs[::_EVERY]:
            both = series[:, pair]
            coint_johansen(both, 0, select_order(both, most_lags, deterministic="co").bic)
    return (time.process_time() - start) * len(pairs) / len(pairs[::_EVERY])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--series", type=int, default=100)
    parser.add_argument("--observations", type=int, default=1_000)
    asked = parser.parse_args()
    planted = {(f"y{2 * k + 1}", f"y{2 * k + 2}") for k in range(_PLANTED)}
    threadpool_limits(1)
    for seed in asked.seeds:
        series = prices(seed, asked.series, asked.observations)
        # Before and after, since a shared machine's speed drifts.
        before, start = statsmodels_seconds(series), time.process_time()
        scan = scanned("johansen", {"series": series.tolist(), "over": {"combinations": 2}})
        ours, theirs = time.process_time() - start, (before + statsmodels_seconds(series)) / 2
        found = {tuple(row["names"]) for row in scan["rows"] if row["q_value"] < 0.05}
        figures = {
            "seed": seed,
            "rows": scan["total"],
            "scan, s": round(ours, 1),
            "statsmodels, s": round(theirs, 1),
            "times as fast": round(theirs / ours, 1),
            "planted and found": len(found & planted),
            "false": len(found - planted),
        }
        print(json.dumps(figures), flush=True)


if __name__ == "__main__":
    main()

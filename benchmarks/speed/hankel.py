"""Speed of the hankel model beside pyOMA2, plain NumPy, release 1.0.0 and the BLAS calls it needs.

pyOMA2 is used where it is installed (pip install pyoma-2), and else its method in plain NumPy.
`python -m benchmarks.speed.hankel` checks the forecasts of time instead.
"""

import io
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from scipy import signal

from benchmarks.accuracy.hankel_modes import DATA
from benchmarks.accuracy.hankel_peers import pyoma2
from benchmarks.timing import Growth, Row, cpu_seconds, growth, peak_bytes, show_seconds
from core.hankel import simulate
from core.hankel.options import Options
from tests import vibration
from tests.cluster import Cluster
from tests.reference import hankel as reference
from tests.samples import WAIT
from worker.dataset import Dataset
from worker.models.hankel import Hankel, HankelOptions
from worker.models.hankel.cost import estimate_cost

_BLOCKS = 4
_CANONICAL = {"methods": ["bartlett", "aic", "bic", "rule_of_thumb"], "blocks": _BLOCKS}
_RELEASE = "7463165"
_GRID = Hankel.presets["hankel-paper"]["grid"]
# Each prints its least processor time, in this tree or in that of the release.
_TIMED = """
import time, timeit, numpy as np
from worker.dataset import Dataset
from worker.models.hankel import Hankel, HankelDesign, HankelOptions
from worker.study import run_study
from core.replication import Streams
design = HankelDesign(n_obs=20_000, n_series=3, order=6, family="well_separated")
data = Dataset.from_array(np.ascontiguousarray(Hankel().sample(design, Streams(0), 0)))
print(min(timeit.repeat(lambda: {}, timer=time.process_time, number=1, repeat={})))
"""
_STUDY_REPLICATIONS = 200


def baseline_seconds_per_replication(replications: int = 4) -> float:
    """Processor time to simulate one sample, by a compiled filter, and apply five methods in plain
    NumPy, averaged over the cells of the preset hankel-paper."""
    cells = list(product(_GRID["n_obs"], _GRID["modulus"], _GRID["noisy"], _GRID["blocks"]))
    rng = np.random.default_rng(0)

    def sample(n_obs: int, modulus: float, noisy: bool) -> np.ndarray:
        turn = np.exp(1j * np.pi * rng.random())
        b, c = rng.standard_normal((2, 3, 3))
        errors = rng.standard_normal((n_obs + 200, 3))
        poles = modulus * np.array([turn, turn.conjugate(), 1])
        states = [
            signal.lfilter([0, 1], [1, -p], e) for p, e in zip(poles, b @ errors.T, strict=True)
        ]
        series = (errors + (c @ [states[0].real, states[1].imag, states[2].real]).T)[200:]
        return series + rng.standard_normal(series.shape) if noisy else series

    def loop() -> None:
        for (n_obs, modulus, noisy, k), _ in product(cells, range(replications)):
            reference.ranks(sample(n_obs, modulus, noisy), k, k, min_rank=1)

    return cpu_seconds(loop, 1) / (len(cells) * replications)


def _study_limit() -> float:
    """For one replication of every cell: its normal draws, and the products' Gram matrix."""
    rng, total = np.random.default_rng(0), 0.0
    for n_obs, k, noisy in product(_GRID["n_obs"], _GRID["blocks"], _GRID["noisy"]):
        products = rng.standard_normal((9 * (2 * k - 1), n_obs))
        count = 3 * (n_obs + 200 + noisy * n_obs)
        total += cpu_seconds(lambda p=products, n=count: (p @ p.T, rng.standard_normal(n)), 20)
    return len(_GRID["modulus"]) * total


def _plain_ssi(series: np.ndarray, block_rows: int, most_order: int) -> None:
    m = series.shape[1]
    lagged = [series[lag:].T @ series[:-lag] for lag in range(1, 2 * block_rows + 1)]
    hankel = np.block([lagged[row : row + block_rows] for row in range(block_rows + 1)])
    left, values, _ = np.linalg.svd(hankel)
    for order in range(1, most_order + 1):
        seen = left[:, :order] * np.sqrt(values[:order])
        np.linalg.eig(np.linalg.lstsq(seen[:-m], seen[m:])[0])


def _gram_and_cholesky(series: np.ndarray) -> None:
    """The canonical correlations alone, from the Gram matrix of the stacked lags, in pieces."""
    series = reference.standardise(series)
    size = _BLOCKS * series.shape[1]
    windows = np.lib.stride_tricks.sliding_window_view(series.ravel(), 2 * size)[:: series.shape[1]]
    pieces = (windows[start : start + 4096].copy() for start in range(0, len(windows), 4096))
    gram = sum(piece.T @ piece for piece in pieces)
    past, future = np.linalg.cholesky(gram[:size, :size]), np.linalg.cholesky(gram[size:, size:])
    np.linalg.svdvals(np.linalg.solve(past, np.linalg.solve(future, gram[size:, :size]).T))


def _products_limit(series: np.ndarray, lags: int) -> str:
    seconds = cpu_seconds(lambda: [series[lag:].T @ series[: -lag or None] for lag in range(lags)])
    return f"its {lags} lagged products take {show_seconds(seconds)} in BLAS"


def _data(n_obs: int, n_series: int) -> Dataset:
    series = simulate(n_obs=n_obs, n_series=n_series, order=6, family="well_separated")
    return Dataset.from_array(np.ascontiguousarray(series))


def _estimate(data: Dataset, **options: Any) -> Callable[[], Any]:
    return lambda: Hankel().estimate(data, HankelOptions(seed=0, **options))


def _service_seconds(cluster: Cluster, content: bytes) -> float:
    """The processor time of every process together, from the upload of a file to its result."""

    def post() -> None:
        upload = {"file": ("a.csv", content)}
        reply = cluster.client.post("/v1/estimates/hankel", files=upload, headers=WAIT)
        assert reply.json()["result"]["fit"]["modes"]

    def used() -> float:
        return time.process_time() + sum(sum(each.cpu_times()[:4]) for each in members)

    post()
    members, times = psutil.Process().children(recursive=True), []
    for _ in range(8):
        start = used()
        post()
        times.append(used() - start)
    return statistics.median(times)


def _modal_rows() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    series = vibration.vibrate(rng, vibration.spread(rng, 5, 0.02, 0.3), 0.01, 30_000, 5).series
    records = {"hankel with modes, 30,000 × 5, through the API": (series, 30, 50, 1.5)}
    if (path := DATA / "heritage_court.asc").exists():
        records["The same on Heritage Court, 13,108 × 6"] = (np.loadtxt(path), 40, 100, 1)
    with tempfile.TemporaryDirectory() as folder, Cluster(folder) as cluster:
        cluster.start(1)
        for work, (series, *sizes, target) in records.items():
            np.savetxt(file := io.BytesIO(), series, "%.7g", ",")
            whole = _service_seconds(cluster, file.getvalue())
            plain = cpu_seconds(lambda y=series, s=sizes: _plain_ssi(y, *s))
            name, baseline = "plain NumPy", plain
            if find_spec("pyoma2"):
                name, baseline = "pyOMA2", cpu_seconds(lambda y=series, s=sizes: pyoma2(y, 1, *s))
            own = cpu_seconds(_estimate(Dataset.from_array(np.ascontiguousarray(series))))
            note = (
                f"{show_seconds(own)} without the upload; the peer's poles alone take "
                f"{show_seconds(plain)} in plain NumPy; {_products_limit(series, 2 * sizes[0])}"
            )
            name = "{}, {} block rows, orders to {}".format(name, *sizes)
            yield Row(work, name, whole, baseline, target, note)


def _release_rows() -> Iterator[Row]:
    root = Path(__file__).resolve().parents[2]
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "archive", _RELEASE], cwd=root)
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)

        def both(call: str, repeats: int) -> list[float]:
            command = [sys.executable, "-c", _TIMED.format(call, repeats)]
            # In turn, since the machine's speed drifts.
            trees = (root, release) * 2
            times = [float(subprocess.check_output(command, cwd=tree)) for tree in trees]
            return [min(times[::2]), min(times[1::2])]

        times = both("Hankel().estimate(data, HankelOptions(seed=0))", 4)
        limit = _products_limit(_data(20_000, 3).values, 400)
        yield Row("hankel, T = 20,000, 3 series", "release 1.0.0", *times, 5, limit)
        spec = {"preset": "hankel-paper", "replications": _STUDY_REPLICATIONS}
        limit = (
            f"its draws and Gram matrices take {show_seconds(_STUDY_REPLICATIONS * _study_limit())}"
        )
        work = f"`hankel-paper`, {_STUDY_REPLICATIONS} replications"
        yield Row(work, "release 1.0.0", *both(f"run_study({spec})", 1), 2.5, limit)


def rows() -> Iterator[Row]:
    yield from _modal_rows()
    yield from _release_rows()
    data = _data(1_000_000, 10)
    ours = _estimate(data, **_CANONICAL)
    memory = f"peak memory {peak_bytes(ours) / data.values.nbytes:.1f}× the input"
    yield Row(
        f"hankel, T = 1,000,000, 10 series, four methods at {_BLOCKS} blocks",
        "Gram and Cholesky",
        cpu_seconds(ours),
        cpu_seconds(lambda: _gram_and_cholesky(data.values)),
        3,
        f"{_products_limit(data.values, 2 * _BLOCKS)}; {memory}",
    )


def growths() -> list[Growth]:
    usual = _estimate(_data(20_000, 3))
    return [
        growth("hankel, T from 20,000 to 200,000", usual, _estimate(_data(200_000, 3))),
        growth("hankel, 3 to 30 series", usual, _estimate(_data(20_000, 30))),
    ]


def forecasts() -> None:
    """The forecast of an estimate's time, which sets its queue and its limits, beside the time."""
    sizes = [(200, 1), (2_000, 3), (1_000, 12), (20_000, 3), (20_000, 30), (5_000, 100)]
    for shape in [*sizes, (200_000, 3), (1_000_000, 10)]:
        seconds = cpu_seconds(_estimate(_data(*shape)), 2)
        ratio = estimate_cost(shape, Options()).seconds / seconds
        print("{:,} × {}:".format(*shape), f"{show_seconds(seconds)}, forecast {ratio:.1f}× that")


if __name__ == "__main__":
    forecasts()

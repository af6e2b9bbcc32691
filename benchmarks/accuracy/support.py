"""How often each level of `support` is wrong, on a broad suite of designs for each model.

python -m benchmarks.accuracy.support [TABLE ...]
"""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import product
from typing import Any

import numpy as np
from scipy.signal import lfilter

from benchmarks.accuracy.tables import print_tables, show
from core import banded
from core.banded import bands
from core.banded.process import Process
from core.banded.simulation.design import Design, draw_sample
from core.errors import InputError
from core.sample import Sample
from core.simulation.replication import Streams

# The rule was fixed on suites 1 to 4, 11 and 12. Another number draws other designs and samples.
SUITE = int(os.environ.get("SUITE", "5"))
DESIGNS, SAMPLES = int(os.environ.get("DESIGNS", "100")), 15
LEVELS = ("firm", "tentative", "inconclusive")
Pick = Callable[..., Any]


def _faults(pick: Pick) -> dict[str, Any]:
    faults = [{"seasonal_size": 4.0}, {"typo_size": 25.0}, {"slump_size": 15.0}]
    faults += [{"shift_size": pick(4.0, 15.0)}, {"errors": "student_t"}, {"errors": "garch"}]
    return pick(*faults, *[{}] * 9)


def _johansen(pick: Pick) -> dict[str, Any]:
    n_series = pick(2, 2, 3, 3, 4, 5, 8)
    return {
        "n_obs": pick(80, 120, 200, 300, 500),
        "n_series": n_series,
        "rank": min(pick(0, 1, 1, 2, 3), n_series - 1),
        "lags": pick(0, 1),
        "adjustment": pick(0.05, 0.1, 0.2, 0.3, 0.5, 0.8),
        "persistence": 0.3,
        "drift": pick(0.0, 0.3),
    } | _faults(pick)


def _mecm(pick: Pick) -> dict[str, Any]:
    shape = pick((2, 2), (2, 3), (2, 3), (3, 3), (3, 4))
    return {
        "n_obs": pick(50, 80, 120, 200, 300),
        "shape": shape,
        "ranks": pick((0, 0), (1, 1), (1, 1), (1, 2), (2, 1), (1, shape[1])),
        "scale": pick(0.6, 0.6, 0.7, 0.8, 1.0),
    } | _faults(pick)


def _hankel(pick: Pick) -> dict[str, Any]:
    family = pick("paper", "paper", "well_separated", "well_separated", "lightly_damped")
    return {
        "n_obs": pick(100, 100, 200, 200, 500, 1_000, 3_000),
        "n_series": pick(1, 2, 3, 4),
        "order": pick(2, 4) if family == "lightly_damped" else pick(0, 1, 2, 3, 4, 6, 6),
        "family": family,
        "modulus": pick(0.3, 0.4, 0.6, 0.8, 0.9),
        "damping": 0.03,
    } | pick({}, {}, {}, {"noisy": True}, {"errors": "student_t"}, {"errors": "garch"})


def _banded(pick: Pick) -> dict[str, Any]:
    bandwidth = pick(0, 1, 2, 3, 3)
    few = {"wide_rows": pick(1, 2, 5), "narrow_bandwidth": bandwidth - 1} if bandwidth else {}
    return {
        "n_obs": pick(40, 60, 100, 200, 500, 1_500),
        "n_series": pick(15, 30, 60),
        "bandwidth": bandwidth,
        "case": pick(1, 2),
    } | pick({}, {}, few, few, few, {"error_correlation": 0.4})


MODELS = {"hankel": _hankel, "johansen": _johansen, "mecm": _mecm, "banded": _banded}
_FAULTY = {"errors", "noisy", "error_correlation", "seasonal_size", "typo_size", "slump_size"}


@dataclass(frozen=True)
class Trial:
    design: int
    clean: bool
    empty: bool
    right: bool
    level: str
    codes: list[str]


def trials(model: str) -> Iterator[Trial]:
    study, estimation = (
        import_module(f"core.{model}.{part}") for part in ("simulation.study", "estimation")
    )
    rng, number = np.random.default_rng([SUITE, len(model)]), 0
    options = estimation.Options(horizon=0)
    while number < DESIGNS:
        fields = MODELS[model](lambda *values: values[rng.integers(len(values))])
        dated = model in ("johansen", "mecm")
        try:
            design = study.make_design(fields | ({"period": 4} if dated else {}))
            study.check(design, options)
        except InputError:
            continue
        number += 1
        for replication in range(SAMPLES):
            values = study.sample(design, Streams(SUITE, (number,)), replication)
            sample = Sample.of(values) if values.ndim == 2 else Sample.of_matrices(values)
            result = estimation.analyse(replace(sample, frequency="quarterly" * dated), options)
            clean = not fields.keys() & {*_FAULTY, "shift_size"}
            right, codes = result.estimate == study.truth(design), [w.code for w in result.warnings]
            yield Trial(
                number,
                clean and fields["n_obs"] >= 200,
                not np.any(study.truth(design)),
                right,
                result.support.level,
                codes,
            )


def _percent(values: list[bool]) -> str:
    return f"{100 * np.mean(values):.1f}" if values else "–"


def report(model: str, found: list[Trial]) -> None:
    hits = Counter(trial.design for trial in found if trial.right)
    easy = [trial for trial in found if hits[trial.design] >= 0.93 * SAMPLES]
    ample = [trial for trial in easy if trial.clean and trial.right]
    row = [
        model,
        _percent([not trial.right for trial in found]),
        *(_percent([not t.right for t in found if t.level == level]) for level in LEVELS),
        *(_percent([trial.level == level for trial in found]) for level in LEVELS),
        _percent([trial.level == "firm" for trial in easy]),
        _percent([trial.level == "firm" for trial in easy if not trial.empty]),
        _percent([bool(trial.codes) for trial in ample]),
    ]
    wrong = [f"wrong if {level}" for level in LEVELS]
    show(["model", "wrong", *wrong, *LEVELS, "firm if easy", "and not 0", "warned if clean"], [row])
    print(Counter(code for trial in ample for code in trial.codes).most_common(5), len(ample))


def _table(model: str) -> Callable[[], None]:
    def table() -> None:
        report(model, list(trials(model)))

    table.__name__ = model
    table.__doc__ = "Percent. A design is easy if 14 of its 15 samples are answered rightly."
    return table


def _stated(result: Any) -> float:
    sentence = next(reason for reason in result.support.reasons if "4 times in 5" in reason)
    return float(re.search(r"\d[\d.]*", sentence)[0])


def _seen_roots(model: str, shape: tuple[int, ...], known: int, rng: np.random.Generator) -> str:
    """Independent autoregressions: `known` strong pieces, and one of the stated strength."""
    estimate = import_module(f"core.{model}").estimate
    roots = np.full(np.prod(shape[1:]), 0.0 if model == "hankel" else 1.0)
    roots[:known] = 0.6

    def result() -> Any:
        shocks = rng.standard_normal((len(roots), shape[0] + 100))
        columns = [lfilter([1], [1, -r], e)[100:] for r, e in zip(roots, shocks, strict=True)]
        return estimate(np.transpose(columns).reshape(shape), horizon=0)

    results = (result() for _ in range(9))
    size = _stated(next(one for one in results if np.prod(one.estimate) == known))
    roots[known] = (size / 100) ** 0.5 if model == "hankel" else 0.5 ** (1 / size)
    return _percent([np.prod(result().estimate) > known for _ in range(40)])


def _seen_row(shape: tuple[int, int], known: int, rng: np.random.Generator) -> str:
    """The paper's second case at bandwidth `known`, with one entry of B beyond it."""
    design = Design(n_obs=shape[0], n_series=shape[1], bandwidth=known, case=2)
    size, hits = _stated(banded.estimate(draw_sample(design, rng)[1])), []
    while len(hits) < 40:
        narrow, sample = draw_sample(design, rng)
        process = Process(bands.widen(narrow.a, known + 1), bands.widen(narrow.b, known + 1))
        process.b[5, -1] = size * sample[:, 5].std() / sample[:, 6 + known].std()
        if process.spectral_radius() < 0.97:
            errors = rng.standard_normal((shape[0] + 100, shape[1]))
            result = banded.estimate(process.run(errors, np.zeros(shape[1]))[100:], horizon=0)
            hits.append(result.estimate > known or "may reach" in " ".join(result.support.reasons))
    return _percent(hits)


def seen() -> None:
    """Percent found of the pieces that `reasons` says would be found 4 times in 5."""
    rng = np.random.default_rng(SUITE)
    cases = {
        "johansen": [((100, 2), 0), ((100, 3), 1), ((200, 4), 0), ((200, 4), 2), ((400, 10), 0)],
        "mecm": [((150, 2, 2), 0), ((150, 2, 2), 1), ((200, 3, 4), 0), ((200, 3, 4), 1)],
        "hankel": [((200, 1), 0), ((200, 2), 1), ((1_000, 4), 0), ((1_000, 4), 2)],
    }
    rows = [[m, *case, _seen_roots(m, *case, rng)] for m in cases for case in cases[m]]
    for case in product(((200, 15), (1_000, 60)), range(3)):
        rows.append(["banded", *case, _seen_row(*case, rng)])
    show(["model", "shape", "pieces found already", "found"], rows)


if __name__ == "__main__":
    print_tables(*map(_table, MODELS), seen)

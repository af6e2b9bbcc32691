"""Simulated samples, and the replications of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from core.arguments import build
from core.errors import InputError
from core.hankel.checks import require_room, require_stationary
from core.hankel.design import Design, draw_samples
from core.hankel.options import Options
from core.hankel.selection import stack_ranks
from core.hankel.system import System, minimal_order
from core.hankel.workload import Workload
from core.replication import Outcome, Streams
from core.types import Array

# Samples are simulated and analysed in stacks of about this many values.
_STACK_VALUES = 200_000


def simulate(*, seed: int = 0, **design: Any) -> Array:
    """A sample of time × series. docs/hankel.md has the fields of `design`.

    >>> simulate(n_obs=100, a=[[0.5]], b=[[1.0]], c=[[1.0]]).shape
    (100, 1)
    """
    return sample(make_design(design), Streams(seed), 0)


def make_design(fields: Mapping[str, Any]) -> Design:
    own = {name: fields[name] for name in ("a", "b", "c", "omega") if fields.get(name) is not None}
    sizes = {
        size: len(own[name]) for size, name in (("order", "a"), ("n_series", "c")) if name in own
    }
    others = {name: fields[name] for name in fields.keys() - {"a", "b", "c", "omega"}}
    design = build(Design, sizes | others)
    if not own:
        return design
    r, m = design.order, design.n_series
    own.setdefault("omega", np.eye(m))
    shapes = {"a": (r, r), "b": (r, m), "c": (m, r), "omega": (m, m)}
    system = System(*(_matrix(design, name, own.get(name), *shapes[name]) for name in shapes))
    require_stationary(system)
    return replace(design, system=system)


def _matrix(design: Design, name: str, rows: Any, height: int, width: int) -> Array:
    if rows is None:
        message = f"Your own system needs a, b and c; {name} is missing."
    elif len(rows) != height or any(len(row) != width for row in rows):
        message = (
            f"With order {design.order} and {design.n_series} series, {name} needs {height} rows "
            f"of {width} numbers."
        )
    else:
        return np.array(rows, dtype=np.float64).reshape(height, width)
    raise InputError("invalid_field", message, field=name)


def check(design: Design, options: Options) -> None:
    truth(design)
    require_room((design.n_obs, design.n_series), options, field="n_obs")


def truth(design: Design) -> int:
    if design.system is None:
        return design.order
    order = minimal_order(design.system, noise_variance=float(design.noisy))
    if order is None:
        message = "The variances of this system are too large to compute."
        raise InputError("unstable_system", message, field="a")
    return order


def sample(design: Design, streams: Streams, replication: int) -> Array:
    series: Array = draw_samples(design, [streams.data(replication)])[0]
    return series


def replicate(
    design: Design, options: Options, streams: Streams, replications: range
) -> Sequence[Outcome]:
    n_obs, m = design.n_obs, design.n_series
    workload, methods = Workload.planned((n_obs, m), options, design.order)
    each = (n_obs + design.burn_in) * m + (m * sum(workload.blocks)) ** 2 + min(16 * m, 256) ** 2
    size = max(1, _STACK_VALUES // each)
    outcomes: list[Outcome] = []
    for start in range(0, len(replications), size):
        rngs = [streams.data(index) for index in replications[start : start + size]]
        outcomes += map(
            Outcome, stack_ranks(draw_samples(design, rngs), methods, workload.settings)
        )
    return outcomes

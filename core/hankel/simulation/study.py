"""Simulated samples, and the replications of a study."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.adjustments.seasons import written_periods
from core.arguments import build
from core.automatic import is_automatic
from core.calls import SampleSeed, keywords
from core.checks import default_names
from core.errors import InputError
from core.hankel import estimation
from core.hankel.adjustments import adjust
from core.hankel.checks import require_enough_data, require_stationary
from core.hankel.fitting.description import table_rows
from core.hankel.fitting.modes import MAX_DAMPING, HankelMode, find_modes
from core.hankel.fitting.plant_modes import plant_modes
from core.hankel.fitting.system import System, minimal_order, poles, powers_times
from core.hankel.options import Options
from core.hankel.record import Record
from core.hankel.selection.analysis import Analysis, Settings, ranks_of_stack
from core.hankel.selection.size_limits import expected_blocks, plan_methods
from core.hankel.simulation.design import Design, draw_experiments, draw_samples
from core.hankel.simulation.own_system import UNUSED, read_system, sizes
from core.sample import Sample
from core.simulation.own_system import with_sizes
from core.simulation.replication import Outcome, RankTests, Streams, figures_by_rank
from core.types import Array

# Samples are simulated and analysed in stacks of about this many values.
_STACK_VALUES = 200_000
# A mode is found if its frequency is this close.
_SAME_FREQUENCY = 0.02


@dataclass(frozen=True, kw_only=True)
class _DesignKeywords(Design, SampleSeed):
    pass


@keywords(_DesignKeywords)
def simulate(*, seed: int = 0, **design: Any) -> Array:
    """Draw one sample from a state-space system, which is either random or your own.

    Returns
    -------
    ndarray
        Time × columns. Any inputs come first.

    Raises
    ------
    InputError
        If a field is wrong, or your own system is unstable.

    Examples
    --------
    >>> simulate(n_obs=100, a=[[0.5]], b=[[1.0]], c=[[1.0]]).shape
    (100, 1)
    """
    return sample(make_design(design), Streams(seed), 0)


def sized(fields: Mapping[str, Any]) -> Mapping[str, Any]:
    """The design's fields, with those that its own `system` sets."""
    return with_sizes(fields, sizes, Design, UNUSED)


def make_design(fields: Mapping[str, Any]) -> Design:
    """Build a design from its fields, and check the user's own system if there is one."""
    fields = sized(fields)
    own = {name: fields[name] for name in ("a", "b", "c", "omega") if fields.get(name) is not None}
    lengths = {
        size: len(own[name]) for size, name in (("order", "a"), ("n_series", "c")) if name in own
    }
    others = {name: fields[name] for name in fields.keys() - {"a", "b", "c", "omega"}}
    design = build(Design, lengths | others)
    _check_transient(design)
    if not own:
        return design
    r, m = design.order, design.n_series
    own.setdefault("omega", np.eye(m))
    shapes = {"a": (r, r), "b": (r, m), "c": (m, r), "omega": (m, m)}
    system = System(*(_matrix(design, name, own.get(name), *shapes[name]) for name in shapes))
    require_stationary(system)
    return design.with_system(system)


def _check_transient(design: Design) -> None:
    if not design.is_transient:
        return
    is_step = design.excitation == "step"
    faults = {
        "n_inputs": (
            bool(design.n_inputs) != is_step,
            "must be at least 1" if is_step else "must be 0",
        ),
        "n_before": (design.n_before >= design.n_obs, "must be below n_obs"),
        "noisy": (design.noisy, "has no meaning; set noise_share"),
        "filter_order": (design.filter_order > 0, "must be 0"),
        "tone": (design.tone > 0, "must be 0"),
    }
    for name, (is_wrong, rule) in faults.items():
        if is_wrong:
            message = f"With the excitation {design.excitation}, {name} {rule}."
            raise InputError("invalid_field", message, field=name)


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
    """Raise an `InputError` if the design and the options cannot make a study."""
    truth(design)
    for name in ("order", "band", "runs", "inputs_before"):
        if getattr(options, name) is not None:
            raise InputError(
                "invalid_field", f"A study cannot take the option {name}.", field=f"options.{name}"
            )
    own = with_inputs(design, options)
    if list(options.inputs) != own.inputs and (options.inputs or options.confidence):
        message = f"This design's inputs are {json.dumps(own.inputs)}; confidence needs them named."
        raise InputError("invalid_field", message, field="inputs")
    require_enough_data((design.n_obs, design.n_columns), own, field="n_obs")
    if _as_transient(design, options):
        example = Sample.of(sample(design, Streams(0), 0))
        estimation.check(example, replace(own, record="transient"))


def _as_transient(design: Design, options: Options) -> bool:
    """Return whether the samples are analysed as transients. A study is told what they are."""
    return design.is_transient if is_automatic(options, "record") else options.record == "transient"


def truth(design: Design) -> int:
    """Return the true order. A filter adds its states to each series, and a tone adds two."""
    added = design.filter_order * design.n_series + 2 * (design.tone > 0)
    if design.own_system is None:
        return design.order + added
    system = design.own_system
    if design.n_inputs:
        # Drawn inputs reach every state, so only those that cannot be seen are lost.
        seen = powers_times(system.a.T, system.c.T, design.order)
        if design.system is not None and seen.size:
            forces = np.hstack([system.b, read_system(design.system).input_b])
            seen = seen.T @ powers_times(system.a, forces, design.order)
        return (int(np.linalg.matrix_rank(seen)) if seen.size else 0) + added
    if design.excitation == "decay":
        # The impulse enters as the first error does.
        seen = powers_times(system.a.T, system.c.T, design.order)
        reached = powers_times(system.a, system.b[:, :1], design.order)
        return int(np.linalg.matrix_rank(seen.T @ reached)) if seen.size else 0
    order = minimal_order(system, noise_variance=float(design.noisy))
    if order is None:
        message = "The variances of this system are too large to compute."
        raise InputError("unstable_system", message, field="a")
    return order + added


def with_inputs(design: Design, options: Options) -> Options:
    """Return the options with the design's inputs named, as they are in its samples."""
    return replace(options, inputs=default_names(design.n_inputs))


def sample(design: Design, streams: Streams, replication: int) -> Array:
    """Return one replication's sample: time × columns, with the inputs first."""
    series: Array = draw_samples(design, [streams.data(replication)])[0]
    return series


def replicate(
    design: Design, options: Options, streams: Streams, replications: range
) -> Sequence[Outcome]:
    """Simulate these replications, and return each method's order in each."""
    n_obs, m = design.n_obs, design.n_columns
    settings, methods = plan_methods((n_obs, m), with_inputs(design, options), design.order)
    blocks = expected_blocks(n_obs, m, design.n_inputs, settings, design.order)
    values_per_sample = (
        (n_obs + design.burn_in) * m + (m * sum(blocks)) ** 2 + min(16 * m, 256) ** 2
    )
    size = max(1, _STACK_VALUES // values_per_sample)
    outcomes: list[Outcome] = []
    for start in range(0, len(replications), size):
        rngs = [streams.data(index) for index in replications[start : start + size]]
        samples, transitions = draw_experiments(design, rngs)
        if _as_transient(design, options):
            own = replace(with_inputs(design, options), record="transient")
            outcomes += [
                _transient_outcome(*pair, own) for pair in zip(samples, transitions, strict=True)
            ]
            continue
        # Nothing is adjusted unless the options say so, since no design has a drift or seasons.
        if options.modes or options.detrend or written_periods(options.seasons):
            own = replace(
                with_inputs(design, options), methods=methods, detrend=options.detrend or False
            )
            outcomes += [
                _outcome_with_modes(*pair, own, settings)
                for pair in zip(samples, transitions, strict=True)
            ]
        else:
            ranks = ranks_of_stack(samples, methods, settings, design.n_inputs)
            outcomes += map(Outcome, ranks)
    return outcomes


def rank_tests(design: Design, options: Options, streams: Streams, replication: int) -> RankTests:
    """Return the tests of each order in one replication's sample."""
    series, own = Sample.of(sample(design, streams, replication)), with_inputs(design, options)
    if _as_transient(design, options):
        found = estimation.analyse(series, replace(own, record="transient", horizon=0)).methods
        return {name: figures_by_rank(method.table) for name, method in found.items()}
    settings, methods = plan_methods((design.n_obs, design.n_columns), own, design.order)
    own = replace(own, methods=methods, detrend=options.detrend or False)
    analysis = Analysis(adjust(Record.of(series, own), None, own).moments, settings)
    tested = (method for method in methods if method != "likelihood")
    return {method: figures_by_rank(table_rows(analysis, method)) for method in tested}


def _outcome_with_modes(series: Array, a: Array, options: Options, settings: Settings) -> Outcome:
    """Analyse one sample with the adjustments, and report whether exactly the modes of `a` are
    found.
    """
    analysis = Analysis(
        adjust(Record.of(Sample.of(series), options), None, options).moments, settings
    )
    ranks: dict[str, int] = {method: analysis.rank(method) for method in options.methods or ()}
    if not options.modes:
        return Outcome(ranks)
    if options.inputs:
        fitted = analysis.search.realise(next(iter(ranks.values())))
        modal = plant_modes(analysis.search, fitted, (0, 0.5))
    else:
        modal = find_modes(analysis.moments)
    return Outcome(ranks, _mode_figures(modal.modes, a))


def _transient_outcome(series: Array, a: Array, options: Options) -> Outcome:
    result = estimation.analyse(Sample.of(series), replace(options, horizon=0))
    ranks = {name: found.estimate for name, found in result.methods.items()}
    return Outcome(ranks, _mode_figures(result.fit.modes or [], a) if options.modes else {})


def _mode_figures(modes: Sequence[HankelMode], a: Array) -> dict[str, float]:
    """Count the modes found, and say whether they are exactly those of `a`."""
    true = sorted(
        pole.frequency / math.sqrt(1 - pole.damping_ratio**2)
        for pole in poles(a)
        if pole.imaginary > 0 and pole.damping_ratio < MAX_DAMPING
    )
    found = [mode.frequency for mode in modes]
    right = len(found) == len(true) and np.allclose(found, true, rtol=_SAME_FREQUENCY, atol=0)
    return {"modes_found": len(found), "modes_right": float(right)}

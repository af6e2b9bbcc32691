"""Recognise a step test, and express it as changes from the state of rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.checks import require_finite, require_independent, require_varying
from core.errors import InputError
from core.hankel.record import Record
from core.types import Array

# A change of an input by this share of its range, from one observation to the next, is a jump.
_JUMP = 0.1
# Between jumps, the noise of a measured input may have this share of the range as its r.m.s.
_MAX_INPUT_NOISE = 0.03
# With more steps than this, the methods for stationary records do well. Each further run may add
# one step up and one down.
_MAX_STEPS, _STEPS_PER_RUN = 8, 2
# A level must be held for this many observations, and this share of its run. A shorter one is a
# pulse, as of a hammer.
_MIN_HOLD, _MIN_HOLD_SHARE = 5, 0.02
# The levels must fill this share of the record, on a scale that leaves this many blocks in a run.
_MIN_HELD_SHARE, _MIN_BLOCKS = 0.75, 20
# A longer record is fitted as the means of blocks of observations, which bounds the work.
_MAX_OBSERVATIONS = 10_000


@dataclass(frozen=True)
class Experiment:
    """Each run as time × inputs and time × outputs. The inputs are 0 at rest.

    One row is the mean of `stride` observations. The columns were divided by `input_scale` and
    `output_scale`, after `output_level` was taken from the outputs.
    """

    inputs: list[Array]
    outputs: list[Array]
    rest: Array
    """The inputs of the last run at rest, in the data's units."""
    input_scale: Array
    output_scale: Array
    output_level: Array
    stride: int

    @classmethod
    def of(cls, record: Record, inputs_before: Sequence[float] | None) -> "Experiment":
        """Scale the record, or refuse columns that are incomplete, constant or collinear."""
        q, names = record.n_inputs, record.names
        require_finite(record.values, names)
        rests = [_rest(run[:, :q], inputs_before) for run in record.runs]
        changes = [run[:, :q] - rest for run, rest in zip(record.runs, rests, strict=True)]
        with_rest = np.vstack([np.zeros((q + 1, q)), *changes])
        if (still := np.flatnonzero(~with_rest.any(axis=0))).size:
            raise constant_input(names[still[0]])
        require_independent(with_rest, names[:q], what="Input")
        outputs = record.values[:, q:]
        require_varying(outputs, names[q:])
        level = outputs[0]
        input_scale, output_scale = np.abs(with_rest).max(axis=0), np.ptp(outputs, axis=0)
        stride = min(-(-len(outputs) // _MAX_OBSERVATIONS), max(min(record.lengths) // 50, 1))
        return cls(
            [_block_means(change / input_scale, stride) for change in changes],
            [_block_means((run[:, q:] - level) / output_scale, stride) for run in record.runs],
            rests[-1],
            input_scale,
            output_scale,
            level,
            stride,
        )

    @property
    def n_obs(self) -> int:
        return sum(map(len, self.outputs))

    @property
    def longest(self) -> int:
        return max(map(len, self.outputs))

    @property
    def n_inputs(self) -> int:
        return len(self.input_scale)

    @property
    def n_outputs(self) -> int:
        return len(self.output_scale)

    @property
    def first_steps(self) -> list[int]:
        """For each run, the number of rows before an input first leaves its rest."""
        moved = [(np.abs(inputs) > _JUMP).any(axis=1) for inputs in self.inputs]
        return [int(np.argmax(np.append(each, True))) for each in moved]

    @property
    def has_rest_for_each_input(self) -> bool:
        """Whether each input steps within a run, so that its immediate effect is not an offset."""
        ranges = np.max([np.ptp(inputs, axis=0) for inputs in self.inputs], axis=0)
        return bool((ranges > 0.5).all())

    @property
    def holds(self) -> list[int]:
        """The number of rows for which the inputs stand still after each step."""
        holds = []
        for inputs in self.inputs:
            jumps = (np.abs(np.diff(inputs, axis=0, prepend=0)) > _JUMP).any(axis=1)
            holds += np.diff(np.flatnonzero(jumps), append=len(inputs)).tolist()
        return holds

    @property
    def longest_hold(self) -> int:
        return max(self.holds, default=self.longest)

    def with_outputs(self, outputs: list[Array]) -> "Experiment":
        return replace(self, outputs=outputs)


def constant_input(name: str) -> InputError:
    return InputError(
        "constant_series",
        f"Input {name!r} is constant. If it was stepped just before the record starts, give its "
        "earlier value in inputs_before. Otherwise leave it out.",
        column=name,
    )


def is_step_test(record: Record, inputs_before: Sequence[float] | None) -> bool:
    """Return whether every input holds a level, steps a few times, and holds the new levels."""
    if not np.isfinite(record.values[:, : record.n_inputs]).all():
        return False
    for column in range(record.n_inputs):
        runs = [run[:, column] for run in record.runs]
        if inputs_before is not None:
            runs = [np.append(inputs_before[column], run) for run in runs]
        if not _only_steps(runs, starts_at_rest=inputs_before is not None):
            return False
    return True


def _only_steps(runs: list[Array], *, starts_at_rest: bool) -> bool:
    """Look at one input on ever coarser scales, since an actuator may take time over a step.

    A constant input passes, so that its refusal can point to `inputs_before`.
    """
    if not (span := max(np.ptp(run) for run in runs)):
        return True
    runs, stride = [run / span for run in runs], 1
    while stride == 1 or min(map(len, runs)) >= _MIN_BLOCKS * stride:
        blocks = [run[: len(run) // stride * stride].reshape(-1, stride) for run in runs]
        if np.median(np.concatenate(blocks).std(axis=1)) > _MAX_INPUT_NOISE:
            return False
        # The first value stands for the level before the record.
        means = [np.append(each[0, 0], each.mean(axis=1)) for each in blocks]
        if _holds_levels(means, starts_at_rest=starts_at_rest):
            return True
        stride *= 2
    return False


def _holds_levels(runs: list[Array], *, starts_at_rest: bool) -> bool:
    """Return whether an input of range 1 spends its time at a few distinct, steady levels."""
    n_steps, n_held, squares, widest = 0, 0, 0.0, 0.0
    for run in runs:
        starts = np.flatnonzero(np.abs(np.diff(run, prepend=np.inf)) > _JUMP)
        lengths = np.diff(starts, append=len(run))
        levels = np.add.reduceat(run, starts) / lengths
        squares += float(np.sum((run - np.repeat(levels, lengths)) ** 2))
        held = lengths >= max(_MIN_HOLD, _MIN_HOLD_SHARE * len(run))
        # A first level that is brief was held before the record began, unless the input then falls
        # towards zero, as it does at the end of a pulse.
        held[0] |= starts_at_rest or abs(levels[0]) <= abs(levels[np.argmax(lengths)])
        # A step may take several jumps in a row.
        n_steps += int(np.sum((lengths > 1)[1:]))
        n_held += int(lengths[held].sum())
        widest = max(widest, float(np.ptp(levels[held])) if held.any() else 0)
    n_obs = sum(map(len, runs))
    return (
        n_steps <= _MAX_STEPS + _STEPS_PER_RUN * (len(runs) - 1)
        and n_held >= _MIN_HELD_SHARE * n_obs
        and widest > 0.5
        and squares / n_obs < _MAX_INPUT_NOISE**2
    )


def _rest(inputs: Array, inputs_before: Sequence[float] | None) -> Array:
    """Return the given values, or else each input's median until it first moves."""
    if inputs_before is not None:
        return np.array(inputs_before, dtype=np.float64)
    before = np.cumsum(np.abs(inputs - inputs[0]) > _JUMP * np.ptp(inputs, axis=0), axis=0) == 0
    return np.array([np.median(u[rows]) for u, rows in zip(inputs.T, before.T, strict=True)])


def _block_means(values: Array, stride: int) -> Array:
    """Average blocks of `stride` rows. A last, incomplete block is left out."""
    count = len(values) // stride
    means: Array = values[: count * stride].reshape(count, stride, -1).mean(axis=1)
    return means

"""The fields of a result: the rows of the methods' tables, and the fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, ClassVar

import numpy as np

from core import result
from core.declarations import PythonOnly
from core.hankel.fitting.modes import HankelMode, HankelTone, SpectrumPoint, StabilisationPole
from core.hankel.fitting.system import HankelPole
from core.hankel.options import Options
from core.types import IntVector, Matrix, Vector

_MODES_IN_SUMMARY = 10


@dataclass(frozen=True)
class HankelTestRow:
    """A test of "the rank is at most `rank`"."""

    rank: int
    statistic: float
    degrees_of_freedom: float
    p_value: float


@dataclass(frozen=True)
class HankelCriterionRow:
    rank: int
    criterion: float
    """The smallest wins."""


@dataclass(frozen=True)
class HankelRatioRow:
    rank: int
    ratio: float
    """The next singular value over the first. Above `threshold` it speaks for a higher rank."""
    threshold: float


@dataclass(frozen=True, kw_only=True)
class HankelRealisation:
    """y_t − mean = C s_t + e_t and s_{t+1} = A s_t + B e_t, in the units of the data.

    With inputs u_t (less `input_mean`): y_t − mean = C s_t + D u_t + e_t and
    s_{t+1} = A s_t + B u_t + K e_t. JSON leaves out a matrix of more than 250,000 values.
    """

    a: Matrix
    """States × states. The basis of the states is arbitrary."""
    b: Matrix
    """States × outputs, or with inputs states × inputs. For a free response (`fit.transient`),
    states × runs: the state at the start of each."""
    c: Matrix
    """Outputs × states."""
    omega: Matrix
    """The covariance of e_t."""
    mean: Vector
    """The level of each output."""
    standardised: Annotated[bool, PythonOnly] = False
    """Whether the series were divided by their standard deviations, so that Ω does not overflow."""
    d: Matrix | None = None
    """Outputs × inputs."""
    k: Matrix | None = None
    """The Kalman gain of a system with inputs: states × outputs."""
    input_mean: Vector | None = None
    """The level of each input."""

    @property
    def order(self) -> int:
        return len(self.a)


@dataclass(frozen=True, kw_only=True)
class HankelValidation:
    """The same order, fitted without the last `held_out` observations and tried on them."""

    held_out: int
    explained_share: list[float | None]
    """Of each output's variance, by a simulation from the inputs alone. Null if that diverges."""
    predicted_share: list[float | None]
    """The same for predictions one step ahead, which also use past outputs."""
    measured: Matrix
    """The last 400 times × the first six outputs, less any drift and seasons."""
    simulated: Matrix | None
    """The simulation of those."""


@dataclass(frozen=True, kw_only=True)
class HankelStepTest:
    """A simulation of the fit, beside the outputs that it was fitted to."""

    explained_share: list[float]
    """Of each output's variance."""
    at_rest: bool
    """Whether the plant started at rest. If not, each run's initial state was fitted."""
    block_length: int
    """1, unless the record is so long that the means of blocks of this length were fitted."""
    observations: IntVector
    """The numbers, from 1, of up to 400 evenly spaced observations."""
    measured: Matrix
    """Those observations × the first six outputs."""
    simulated: Matrix
    """The simulation of those."""


@dataclass(frozen=True, kw_only=True)
class HankelTransient:
    """A free response: observation starts[j] + k of run j is offsets[j] + C Aᵏ B[:, j] + noise."""

    starts: list[int]
    """For each run, its first observation that is fitted, counted from 1. Before it lie the quiet
    and the hit, or the feedthrough of an impulse response."""
    exact: bool
    """Whether the system reproduces the data to within their rounding."""
    offsets: Matrix
    """Runs × outputs: the level at which each comes to rest."""
    explained_share: list[float]
    """Of each output's variance from the start on."""
    measured: Matrix
    """The first run from its start, for at most 600 times × the first six outputs."""
    fitted: Matrix
    """The system's response at those."""


@dataclass(frozen=True, kw_only=True)
class HankelFit(result.ReportedFit):
    quantity: ClassVar[str] = "state-space order"

    order: int
    """The number of states."""
    singular_values: Vector
    """Of the Hankel matrix of the series scaled to unit variance, at `blocks`."""
    canonical_correlations: Vector
    """Of the future and the past, at `blocks`."""
    realisation: HankelRealisation
    """The state-space matrices."""
    poles: list[HankelPole]
    """The eigenvalues of A, the most persistent first."""
    residuals: Annotated[Matrix, PythonOnly]
    """The prediction errors of the outputs scaled to unit variance: the latest times × outputs."""
    modes: list[HankelMode] | None = None
    """Physical modes only, the slowest first. Null where they were not sought."""
    tones: list[HankelTone] = field(default_factory=list)
    """Steady sines, such as mains hum."""
    low_pass_filter: bool = False
    """Whether the spectrum ends in the edge of a filter."""
    filter_edge: float | None = None
    """About where that edge lies, in cycles per observation. No mode near or beyond it is firm."""
    spectrum: list[SpectrumPoint] = field(default_factory=list)
    """The mean density of the series of unit variance."""
    stabilisation: list[StabilisationPole] = field(default_factory=list)
    """The poles that the search for modes tried, at the orders of their own bands."""
    validation: HankelValidation | None = None
    """With inputs, how well the order explains data that its fit did not see."""
    gain: Matrix | None = None
    """With inputs, the change in each output for a lasting unit change in each input: outputs ×
    inputs. Null for an integrating or unstable plant."""
    gain_se: Matrix | None = None
    """The standard errors of `gain`."""
    integrating: bool = False
    """Whether the plant has a pole that cannot be told from 1, so that it has no steady state."""
    ramp_rate: Matrix | None = None
    """For a plant with one integrator, the change in each output per `time_unit`, for a lasting
    unit change in each input: outputs × inputs."""
    time_constants: Vector | None = None
    """With inputs, those of the real poles between 0 and 1, the longest first. An integrator and a
    drifting disturbance are left out."""
    dead_time: float | None = None
    """In a step test, the delay of the inputs before they enter `realisation`. It takes no
    states, and is 0 where none was found."""
    time_unit: str | None = None
    """Of the times above, such as "seconds" or "observations"."""
    step_test: HankelStepTest | None = None
    """How closely the fit follows a step test."""
    transient: HankelTransient | None = None
    """For a free decay or an impulse response, where it starts and how well it is fitted."""

    def summary_lines(self) -> Sequence[str]:
        modes = self.modes or []
        lines = [_mode_in_words(mode) for mode in modes[:_MODES_IN_SUMMARY]]
        if len(modes) > len(lines):
            lines.append(f"fit.modes has {len(modes) - len(lines)} more.")
        if self.gain is not None:
            lines.append(f"Gain, outputs × inputs: {_rounded(self.gain)}.")
        if self.integrating:
            lines.append("The plant integrates, so it has no steady-state gain.")
        if self.time_constants is not None and len(self.time_constants):
            lines.append(f"Time constants in {self.time_unit}: {_rounded(self.time_constants)}.")
        if self.dead_time:
            lines.append(f"Dead time: {self.dead_time:.3g} {self.time_unit}.")
        return lines


def _rounded(values: Matrix) -> str:
    """Four digits of each value, on one line, with the middle of a large array left out."""
    text = np.array2string(
        values, separator=", ", threshold=12, edgeitems=2, formatter={"all": "{:.4g}".format}
    )
    return " ".join(text.split())


def _mode_in_words(mode: HankelMode) -> str:
    if mode.frequency_hz is None:
        frequency = f"{mode.frequency:.4g} cycles per observation"
    else:
        frequency = f"{mode.frequency_hz:.4g} Hz"
    return f"Mode at {frequency}, damping {mode.damping_ratio:.2%} ± {mode.damping_ratio_se:.2%}."


Result = result.Result[int, HankelFit, Options]

"""The result of an estimate."""

from pydantic import Field, field_validator

from core.hankel.fitting.modes.found import SpectrumPoint, StabilisationPole
from core.hankel.fitting.system import HankelPole
from core.hankel.result import HankelCriterionRow, HankelRatioRow, HankelTestRow
from core.hankel.selection.analysis import Method
from core.hankel.selection.likelihood import HankelLikelihoodRow
from worker.models.hankel.specs import HankelOptions
from worker.schema import EstimateResult, Matrix, MethodResult, Record, Vector

_MOST_MATRIX_VALUES = 250_000


Rows = (
    list[HankelTestRow]
    | list[HankelLikelihoodRow]
    | list[HankelCriterionRow]
    | list[HankelRatioRow]
)


class HankelMethodResult(MethodResult):
    estimate: int
    table: Rows = Field(union_mode="left_to_right")


class HankelRealisation(Record):
    """y_t − mean = C s_t + e_t and s_{t+1} = A s_t + B e_t, in the units of the data.

    With inputs u_t (less `input_mean`): y_t − mean = C s_t + D u_t + e_t and
    s_{t+1} = A s_t + B u_t + K e_t. A matrix of more than 250,000 values is left out.
    """

    a: Matrix | None
    b: Matrix | None
    c: Matrix | None
    omega: Matrix | None
    """The covariance of e_t."""
    mean: Vector
    d: Matrix | None = None
    k: Matrix | None = None
    input_mean: Vector | None = None

    @field_validator("a", "b", "c", "omega", "d", "k", mode="before")
    @classmethod
    def _unless_large(cls, matrix: object) -> object:
        return None if getattr(matrix, "size", 0) > _MOST_MATRIX_VALUES else matrix


class HankelMode(Record):
    frequency: float
    """Undamped, in cycles per observation."""
    frequency_se: float
    frequency_hz: float | None
    frequency_hz_se: float | None
    period: float
    period_unit: str
    """Such as "seconds", "years" or "observations"."""
    damping_ratio: float
    damping_ratio_se: float
    shape: Vector
    """The amplitude in each output, in its units and with a sign; the largest is 1."""
    phase: Vector
    """In degrees, from −90 to 90. Near 0 where all the points move together."""


class HankelTone(Record):
    frequency: float
    frequency_hz: float | None
    amplitude: Vector


class HankelValidation(Record):
    """The same order, fitted without the last `held_out` observations and tried on them."""

    held_out: int
    explained_share: list[float | None]
    """Of each output's variance, by a simulation from the inputs alone. Null if that diverges."""
    predicted_share: list[float | None]
    """The same for predictions one step ahead, which also use past outputs."""
    measured: Matrix
    """The last 400 times × the first six outputs, less any drift and seasons."""
    simulated: Matrix | None


class HankelFit(Record):
    order: int
    singular_values: Vector
    """Of the Hankel matrix of the series scaled to unit variance."""
    canonical_correlations: Vector
    realisation: HankelRealisation
    poles: list[HankelPole]
    """The eigenvalues of A, the most persistent first."""
    modes: list[HankelMode] | None = None
    """Physical modes only, the slowest first. Null where they were not sought."""
    tones: list[HankelTone] = []
    """Steady sines, such as mains hum."""
    low_pass_filter: bool = False
    """Whether the spectrum ends in the edge of a filter."""
    spectrum: list[SpectrumPoint] = []
    """The mean density of the series of unit variance."""
    stabilisation: list[StabilisationPole] = []
    """The poles that the search for modes tried, at the orders of their own bands."""
    validation: HankelValidation | None = None


class HankelResult(EstimateResult):
    estimate: int
    methods: dict[Method, HankelMethodResult]
    fit: HankelFit
    options: HankelOptions

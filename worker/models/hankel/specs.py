"""The options of an estimate and the design of a study."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from core.automatic import Auto
from core.hankel.options import Search
from core.hankel.selection.analysis import Method
from core.hankel.selection.elimination import DegreesOfFreedomCap
from core.hankel.simulation.design import Errors, Excitation, Family
from worker.schema import Distinct, Options, Spec

_MOST_STATES, _MOST_SERIES = 100, 1_000

Period = Annotated[int, Field(ge=1, le=10_000)]
BlockCount = Annotated[int, Field(ge=1, le=500)]
Matrix = Annotated[
    list[
        Annotated[list[Annotated[float, Field(ge=-1e50, le=1e50)]], Field(max_length=_MOST_SERIES)]
    ],
    Field(max_length=_MOST_SERIES),
]


class HankelOptions(Options):
    methods: Annotated[list[Method], Field(min_length=1, max_length=50), Distinct] | None = None
    """The first gives the headline. By default: `likelihood` (recommended), then all the others,
    less `robust_wald` and `gaussian_elimination` where they would be slow."""
    blocks: BlockCount | Annotated[list[BlockCount], Field(min_length=2, max_length=2)] | None = (
        None
    )
    """Blocks of the Hankel matrix: k = p, or [k future, p past]. Chosen from the data by default.
    Every method but `likelihood` uses them."""
    lags: int | None = Field(default=None, ge=1, le=500)
    """The length of an autoregression that describes the series well; it sets how far back
    `likelihood` and the realisation look. Chosen by AIC by default."""
    alpha: float | None = Field(default=None, ge=1e-12, lt=1)
    """The level of each test; 0.05 · ln 50 / ln T by default."""
    min_rank: int = Field(default=0, ge=0, le=1_000)
    """The lowest rank considered. White noise has rank 0; the paper starts at 1."""
    elimination_freedom: DegreesOfFreedomCap = "covariance_rank"
    """Caps the degrees of freedom of `gaussian_elimination`: at (k+p−1)m², the rank of its
    covariance, which reproduces the paper's tables; or at (k+p−1)m, as the paper prints it."""
    search: Search | None = None
    """How hard `likelihood` works. `quick` is the default from 15,000 values, unless `lags`,
    `blocks` or `inputs` is set; studies are `thorough` by default."""
    order: int | None = Field(default=None, ge=0, le=1_000)
    """Fit this order, whatever the methods choose."""
    inputs: list[str] = Field(default=[], max_length=_MOST_SERIES)
    """Names of the columns that drive the system. The others are its outputs."""
    modes: bool | None = None
    """Search for the physical modes. On by default, unless `methods` leaves out `likelihood`."""
    sample_rate: float | None = Field(default=None, ge=1e-30, le=1e30)
    """Samples a second; from the time column or the file by default."""
    band: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    """[low, high]: look for modes and tones only here. In Hz where the rate is known, and otherwise
    in cycles per observation."""
    detrend: bool | Auto | None = None
    """Take a straight line out of each series. "auto", the default unless `lags`, `blocks` or
    `seasons` is set, does so where one is found."""
    seasons: Period | Annotated[list[Period], Field(min_length=1, max_length=4)] | Auto | None = (
        None
    )
    """The period of a fixed pattern to take out; 1 for none. "auto", the default unless `lags` or
    `blocks` is set, tests the period that the dates give."""


class HankelDesign(Spec):
    """y_t = C s_t + e_t and s_{t+1} = A s_t + B e_t, drawn anew for each replication or given."""

    n_obs: int = Field(default=500, ge=1, le=10_000_000)
    """Observations in each sample, after the burn-in."""
    order: int = Field(default=3, ge=0, le=_MOST_STATES)
    """The number of states."""
    n_series: int = Field(default=3, ge=1, le=_MOST_SERIES)
    """The number of series."""
    family: Family = "paper"
    """How systems are drawn: as in the paper; with poles spread evenly over the frequencies and
    equal loadings (`well_separated`); or likewise as vibration modes (`lightly_damped`)."""
    modulus: float = Field(default=0.8, gt=0, lt=1)
    """Of every pole; below 1, or the system would be unstable. Not used by `lightly_damped`."""
    damping: float = Field(default=0.01, ge=1e-4, le=0.5)
    """The damping ratio of every mode in `lightly_damped`."""
    noisy: bool = False
    """Add standard normal noise to each observation."""
    errors: Errors = "normal"
    """`student_t` has 5 degrees of freedom; `garch` is GARCH(1,1) with α = 0.1 and β = 0.85."""
    a: Matrix | None = None
    """Your own A (states × states). With `b` and `c` it replaces the drawn systems."""
    b: Matrix | None = None
    """Your own B (states × series)."""
    c: Matrix | None = None
    """Your own C (series × states)."""
    omega: Matrix | None = None
    """The covariance of e_t in your own system; the identity by default."""
    n_inputs: int = Field(default=0, ge=0, le=100)
    """Inputs that drive the states, five times as hard as the errors do. They come first in a
    sample, and the methods are told of them."""
    excitation: Excitation = "white"
    """The inputs: white noise, an autoregression of order 2, or ±1 held for five steps."""
    filter_order: int = Field(default=0, ge=0, le=12)
    """Of a Butterworth low-pass filter on each series, whose states count in the truth."""
    filter_cutoff: float = Field(default=0.4, ge=0.01, le=0.49)
    """In cycles per observation."""
    tone: float = Field(default=0.0, ge=0, le=1e6)
    """The amplitude of a sine in each series, over its standard deviation. It adds two states."""
    tone_frequency: float = Field(default=0.37, ge=1e-4, le=0.499)
    """In cycles per observation."""

    @model_validator(mode="before")
    @classmethod
    def _size_from_own_system(cls, values: Any) -> Any:
        if isinstance(values, dict):
            own = {"order": values.get("a"), "n_series": values.get("c")}
            return {
                name: len(rows) for name, rows in own.items() if isinstance(rows, list)
            } | values
        return values

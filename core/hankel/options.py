"""The options of an estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

from annotated_types import Interval, MinLen

from core.automatic import Auto
from core.declarations import Count, NamesColumns, Positive, Probability, ServiceLimit
from core.hankel.selection.analysis import Method, Settings
from core.hankel.selection.elimination import DegreesOfFreedomCap
from core.hankel.selection.moments import Blocks
from core.options import SharedOptions

Search = Literal["quick", "thorough"]
_Lags = Annotated[Positive, ServiceLimit(le=500)]
_Order = Annotated[Count, ServiceLimit(le=1_000)]
_Period = Annotated[Positive, ServiceLimit(le=10_000)]

# From this many values on, the thorough search takes more than a few tenths of a second.
_LARGE_SAMPLE = 15_000


@dataclass(frozen=True, kw_only=True)
class Options(SharedOptions):
    methods: Annotated[Sequence[Method], MinLen(1), ServiceLimit(max_length=50)] | None = None
    """The first gives the headline. By default `likelihood` (recommended) and then all the others,
    less `robust_wald` and `gaussian_elimination` where the Hankel matrix is large."""
    blocks: _Lags | tuple[_Lags, _Lags] | None = None
    """Blocks of the Hankel matrix, for every method but `likelihood`: k = p, or [k future, p past].
    The default is the fewest, from 2, that can show a rank above the highest that `bic` finds with
    up to `lags` + 1 blocks."""
    lags: _Lags | None = None
    """The length of an autoregression that describes the series well. It sets how far back
    `likelihood` and the realisation look. AIC chooses it by default."""
    alpha: Annotated[Probability, Interval(ge=1e-12)] | None = None
    """The level of each test; 0.05 · ln 50 / ln T by default."""
    min_rank: _Order = 0
    """The lowest rank considered. White noise has rank 0; the paper starts at 1."""
    elimination_freedom: DegreesOfFreedomCap = "covariance_rank"
    """Caps the degrees of freedom of `gaussian_elimination`: at (k+p−1)m², the rank of its
    covariance, which reproduces the paper's tables; or at (k+p−1)m, as the paper prints it."""
    search: Search | None = None
    """How hard `likelihood` works. `quick` is the default from 15,000 values, unless `lags`,
    `blocks` or `inputs` is set; studies are `thorough` by default."""
    order: _Order | None = None
    """Fit this order. `method` is then `fixed`, and the methods still report their own."""
    inputs: Annotated[Sequence[str], ServiceLimit(max_length=1_000), NamesColumns] = ()
    """Names of the columns that drive the system. The others are its outputs."""
    inputs_before: Annotated[Sequence[float], ServiceLimit(max_length=1_000)] | None = None
    """For a step test whose log starts at the step: the value of each of `inputs` before the
    record, with the plant at rest. It holds for every run."""
    runs: Annotated[Annotated[str, ServiceLimit(max_length=2_000)] | None, NamesColumns] = None
    """The column whose values label separate experiments on one system, each with its own offset
    and initial state. It may hold text, and time may start again in each run."""
    record: Literal["stationary", "transient"] | Auto | None = None
    """`transient` is a free decay or an impulse response or, with `inputs`, a step test. "auto",
    the default unless `lags`, `blocks` or `seasons` is set, tells the kinds apart."""
    modes: bool | None = None
    """Search for the physical modes. On by default, unless `methods` leaves out `likelihood` and
    there is no `band`."""
    sample_rate: Annotated[float, Interval(ge=1e-30, le=1e30)] | None = None
    """Samples a second; from the time column or the file by default."""
    band: tuple[float, float] | None = None
    """[low, high]: look for modes and tones only here. In Hz where the rate is known, and otherwise
    in cycles per observation. The order stays that of the whole record."""
    detrend: bool | Auto | None = None
    """Take a straight line out of each series. "auto", the default unless `lags`, `blocks` or
    `seasons` is set, does so where one is found."""
    seasons: (
        _Period | Annotated[Sequence[_Period], MinLen(1), ServiceLimit(max_length=4)] | Auto | None
    ) = None
    """The period of a fixed seasonal pattern to remove, or a list of periods; 1 for none. "auto",
    the default unless `lags` or `blocks` is set, tests the calendar's periods, such as 7 and 365
    for daily data."""

    @property
    def seeks_modes(self) -> bool:
        if self.modes is not None:
            return self.modes
        return bool(self.band) or not self.methods or "likelihood" in self.methods

    def for_sample(self, n_values: int) -> "Options":
        """Return the options with `search` decided, for a sample of this many values."""
        quick = n_values >= _LARGE_SAMPLE and not (self.lags or self.blocks or self.inputs)
        return replace(self, search=self.search or ("quick" if quick else "thorough"))

    def settings(self) -> Settings:
        """Return the options that the methods use."""
        sizes = (self.blocks, self.blocks) if isinstance(self.blocks, int) else self.blocks
        return Settings(
            blocks=Blocks(*sizes) if sizes else None,
            lags=self.lags,
            quick=self.search == "quick",
            alpha=self.alpha,
            min_rank=self.min_rank,
            elimination_freedom=self.elimination_freedom,
        )

"""What a model supplies so that routes, tasks and the study runner never branch on it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from core.plausibility import Recovery
from core.replication import Outcome, Streams
from core.types import Array, Estimate
from worker.dataset import Dataset
from worker.schema import EstimateResult, Options, Spec

OptionsT = TypeVar("OptionsT", bound=Options)
DesignT = TypeVar("DesignT", bound=Spec)
ResultT = TypeVar("ResultT", bound=EstimateResult)


@dataclass(frozen=True)
class Cost:
    """A forecast for one core, good to a factor of about three. It sizes chunks and limits."""

    seconds: float
    memory_bytes: float


@dataclass(frozen=True)
class Resampling:
    """Bootstrap draws that are long enough to spread over workers before the estimate."""

    draws: int
    seconds_each: float


class Model(ABC, Generic[OptionsT, DesignT, ResultT]):
    """`options.seed` is set by the time `resample`, `estimate` or `recover` is called."""

    name: ClassVar[str]
    # One sentence on what is estimated, for the OpenAPI document.
    summary: ClassVar[str]
    # Whether a series is time × rows × columns.
    matrix_valued: ClassVar[bool] = False
    # Study specs by preset name, without `model`; "description" says what each reproduces.
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    # A small design whose sample serves as the request example in the OpenAPI document.
    example_design: ClassVar[Mapping[str, Any]]

    options_type: type[OptionsT]
    design_type: type[DesignT]
    result_type: type[ResultT]

    # Estimates

    @abstractmethod
    def cost(self, shape: tuple[int, ...], options: OptionsT) -> Cost:
        """Of `estimate`, without spread draws. Called before `check`, on any non-empty shape."""

    @abstractmethod
    def check(self, data: Dataset, options: OptionsT) -> None:
        """Raise InputError for all that `estimate` would refuse. Quick: it runs at submission."""

    @abstractmethod
    def estimate(self, data: Dataset, options: OptionsT, draws: Array | None = None) -> ResultT:
        """The result. `draws` stacks all `resample` rows; with None they are made here."""

    def resampling(self, shape: tuple[int, ...], options: OptionsT) -> Resampling | None:
        return None

    def resample(self, data: Dataset, options: OptionsT, draws: range) -> Array:
        """One row for each draw, the same however the draws are split."""
        raise NotImplementedError(f"{self.name} has no draws to spread")

    # Confidence

    @abstractmethod
    def candidates(self, result: ResultT) -> Sequence[Estimate]:
        """The estimate and the handful of others whose plausibility is worth testing."""

    @abstractmethod
    def recover(
        self,
        data: Dataset,
        options: OptionsT,
        result: ResultT,
        candidate: Estimate,
        streams: Streams,
        draws: range,
    ) -> Sequence[Recovery | None]:
        """Fit the model at `candidate`, then for each draw simulate a sample of the data's size
        from `streams.data(draw)` and give the headline method's estimate (None if it failed)."""

    @abstractmethod
    def recovery_seconds(self, shape: tuple[int, ...], options: OptionsT) -> float:
        """The cost of one draw of `recover`, summed over the candidates."""

    # Studies

    @abstractmethod
    def replication_cost(self, design: DesignT, options: OptionsT) -> Cost:
        """Of one replication. Called before `check_design`."""

    @abstractmethod
    def check_design(self, design: DesignT, options: OptionsT) -> None:
        """Raise InputError for an impossible design. Quick: it runs for each cell."""

    @abstractmethod
    def truth(self, design: DesignT) -> Estimate: ...

    @abstractmethod
    def sample(self, design: DesignT, streams: Streams, replication: int) -> Array:
        """Exactly the data that `replicate` uses for this replication."""

    @abstractmethod
    def replicate(
        self, design: DesignT, options: OptionsT, streams: Streams, replications: range
    ) -> Sequence[Outcome]:
        """One outcome for each replication, the same however they are batched.

        Raise on a numerical failure: the runner then repeats the batch in parts, and counts and
        explains the replications that fail alone.
        """


AnyModel = Model[Any, Any, Any]

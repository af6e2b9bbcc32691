"""What a model supplies, so that routes, tasks and plans never branch on it.

A `Model` needs only `estimate`. It gains studies by having the members of `Studied`, confidence
by those of `Bootstrapped`, and draws that are spread over workers by those of `Spread`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, ClassVar, Generic, Protocol, TypeVar, runtime_checkable

from core.diagnostics.confidence import Recoverer
from core.errors import InputError
from core.simulation.replication import Outcome, RankTests, Streams
from core.types import Array, Estimate
from core.types import Cost as Cost
from worker.dataset import Dataset
from worker.schema import EstimateResult, Options, Spec

OptionsT = TypeVar("OptionsT", bound=Options)
DesignT = TypeVar("DesignT", bound=Spec)
ResultT = TypeVar("ResultT", bound=EstimateResult)


class Model(ABC, Generic[OptionsT, DesignT, ResultT]):
    name: ClassVar[str]
    # One sentence on what is estimated, for the OpenAPI document.
    summary: ClassVar[str]
    # Whether a series is time × rows × columns.
    matrix_valued: ClassVar[bool] = False
    options_type: type[OptionsT]
    result_type: type[ResultT]

    # The rest serve studies alone. Presets are study specs without `model`, with a "description".
    design_type: type[DesignT]
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    # A small design whose sample serves as the request example in the OpenAPI document.
    example_design: ClassVar[Mapping[str, Any]] = {}
    # Of a design's values that mean the same, the spelling that keys the random streams.
    keyed_as: ClassVar[Mapping[str, str]] = {}

    @abstractmethod
    def estimate(self, data: Dataset, options: OptionsT) -> ResultT: ...

    def cost(self, shape: tuple[int, ...], options: OptionsT) -> Cost:
        """Of `estimate`, without spread draws. Called before `check`, on any non-empty shape."""
        return Cost(1e-6 * prod(shape), 80 * prod(shape))

    def check(self, data: Dataset, options: OptionsT) -> object:
        """Raise InputError for all that `estimate` would refuse. Quick: it runs at submission."""
        return None

    def posed(self, design: DesignT, series: Array, options: OptionsT) -> tuple[Dataset, OptionsT]:
        """A study's sample as a user would send it."""
        return Dataset.from_array(series), options

    def rank_tests(
        self, design: DesignT, options: OptionsT, streams: Streams, replication: int
    ) -> RankTests:
        """The methods' tests on a study's sample, for `keep_replications`."""
        return {}

    def sized(self, design: DesignT) -> DesignT:
        """With the sizes that the user's own coefficients set."""
        return design

    def check_resizable(self, design: DesignT) -> None:
        """Raise InputError if samples of another `n_obs` would come from another system."""
        return


AnyModel = Model[Any, Any, Any]


@runtime_checkable
class Studied(Protocol):
    def replication_cost(self, design: Any, options: Any) -> Cost: ...

    def check_design(self, design: Any, options: Any) -> None:
        """Raise InputError for an impossible design. Quick: it runs for each cell."""

    def truth(self, design: Any) -> Estimate: ...

    def sample(self, design: Any, streams: Streams, replication: int) -> Array:
        """Exactly the data that `replicate` uses for this replication."""

    def replicate(
        self, design: Any, options: Any, streams: Streams, replications: range
    ) -> Sequence[Outcome]:
        """One outcome for each replication, however they are batched. Raise on a failure."""


@runtime_checkable
class Bootstrapped(Recoverer, Protocol):
    def recovery_seconds(self, shape: tuple[int, ...], options: Any) -> float:
        """The cost of one draw of `recover`, summed over the candidates."""


@dataclass(frozen=True)
class Resampling:
    draws: int
    seconds_each: float


@runtime_checkable
class Spread(Protocol):
    def resampling(self, shape: tuple[int, ...], options: Any) -> Resampling | None:
        """None unless the draws are long enough to spread over workers before the estimate."""

    def resample(self, data: Dataset, options: Any, draws: range) -> Array:
        """One row for each draw, the same however the draws are split."""

    def estimate(self, data: Dataset, options: Any, draws: Array | None = None) -> EstimateResult:
        """`draws` stacks all those rows; with None they are made here."""


def bootstrapped(model: AnyModel) -> Bootstrapped:
    if isinstance(model, Bootstrapped):
        return model
    raise InputError(
        "invalid_field", f"{model.name} has no confidence.", field="options.confidence"
    )


def studied(model: AnyModel) -> Studied:
    if isinstance(model, Studied):
        return model
    raise InputError("unknown_model", f"{model.name} has no studies.", field="model")

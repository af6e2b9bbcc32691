"""A folder of `core` as a model of the service: schemas in, schemas out, and errors located."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np
from pydantic_core import to_jsonable_python

from core.declarations import declared_fields
from core.diagnostics.confidence import Recoverer, Recovery
from core.diagnostics.lost_samples import after_lost_samples
from core.errors import InputError
from core.fitting.levels import in_own_units
from core.options import SharedOptions
from core.result import Forecast, Result
from core.sample import Sample
from core.simulation.fitted_design import DesignFromFit
from core.simulation.replication import Outcome, RankTests, Streams
from core.types import Array, Cost, Estimate
from worker.dataset import Dataset
from worker.models.base import DesignT, Model, OptionsT, ResultT
from worker.schema import ForecastLevels, ForecastResult, Options, SizeStudy
from worker.validation import parse

# The power that planners of experiments usually ask for.
_USUAL_HIT_RATE = 0.8
_LOSING_SAMPLES = ("gaps_ignored", "rows_dropped")
_MENDED_BY_COLUMNS = ("constant_series", "collinear_series")


class Estimation(Protocol):
    """A model's `estimation` module."""

    def check(self, sample: Sample, options: Any) -> None:
        """Raise InputError for all that `analyse` would refuse."""

    def analyse(self, sample: Sample, options: Any) -> Result[Any, Any, Any]: ...


class Study(Protocol):
    """A model's `simulation.study` module. `Studied` says what each function must do."""

    def sized(self, fields: Mapping[str, Any]) -> Mapping[str, Any]: ...

    def make_design(self, fields: Mapping[str, Any]) -> Any: ...

    def check(self, design: Any, options: Any) -> None: ...

    def truth(self, design: Any) -> Estimate: ...

    def sample(self, design: Any, streams: Streams, replication: int) -> Array: ...

    def replicate(
        self, design: Any, options: Any, streams: Streams, replications: range
    ) -> Sequence[Outcome]: ...

    def rank_tests(
        self, design: Any, options: Any, streams: Streams, replication: int
    ) -> RankTests: ...


class Costs(Protocol):
    """A model's `cost` module, which takes the options and the design as `core` has them."""

    def estimate_cost(self, shape: tuple[int, ...], options: Any) -> Cost: ...

    def recovery_seconds(self, shape: tuple[int, ...], options: Any) -> float: ...

    def replication_cost(self, design: Any, options: Any) -> Cost: ...


class Adapter(Model[OptionsT, DesignT, ResultT]):
    """A subclass names the five modules, and the dataclass of the options."""

    estimation: Estimation
    recovery: Recoverer
    study: Study
    fitted_design: DesignFromFit
    costs: Costs
    core_options_type: type[SharedOptions]
    # Whether the model follows oscillations from sample to sample, so that lost ones bias it.
    follows_phase = False

    def cost(self, shape: tuple[int, ...], options: OptionsT) -> Cost:
        return self.costs.estimate_cost(shape, self.core_options(options))

    def check(self, data: Dataset, options: OptionsT) -> None:
        with self.located("options"):
            self.estimation.check(data.sample, self.core_options(options))

    def estimate(self, data: Dataset, options: OptionsT) -> ResultT:
        with self.located("options"):
            result = self.estimation.analyse(data.sample, self.core_options(options))
        return self.served(result, data)

    def served(self, result: Result[Any, Any, Any], data: Dataset) -> ResultT:
        """The result in its schema, with what only the service knows of the data."""
        if any(notice.code in _LOSING_SAMPLES for notice in data.notices):
            result = after_lost_samples(result, follows_phase=self.follows_phase)
        own = {name: getattr(result, name) for name in declared_fields(Result)}
        added = {
            "model": self.name,
            "data": data.summary,
            "options": to_jsonable_python(result.options),
            "size_study": self.size_study(result),
        }
        if result.forecast:
            added["forecast"] = _served_forecast(result.forecast, data)
        return self.result_type.model_validate(own | added)

    def size_study(self, result: Result[Any, Any, Any]) -> SizeStudy | None:
        if result.open_question is None:
            return None
        design = {self.fitted_design.TRUTH: result.open_question}
        return SizeStudy(design=design, solve={"hit_rate": _USUAL_HIT_RATE})

    def candidates(self, result: ResultT) -> Sequence[Estimate]:
        return list(self.recovery.candidates(result))

    def recover(
        self,
        data: Dataset,
        options: Any,
        result: Any,
        candidate: Any,
        streams: Streams,
        draws: range,
    ) -> Sequence[Recovery | None]:
        resolved = self.core_options(result.options)
        return list(self.recovery.recover(data.sample, resolved, result, candidate, streams, draws))

    def recovery_seconds(self, shape: tuple[int, ...], options: OptionsT) -> float:
        return float(self.costs.recovery_seconds(shape, self.core_options(options)))

    def replication_cost(self, design: DesignT, options: OptionsT) -> Cost:
        return self.costs.replication_cost(self._design(design), self.core_options(options))

    def check_design(self, design: DesignT, options: OptionsT) -> None:
        with self.located("options", "design"):
            self.study.check(self._design(design), self.core_options(options))

    def truth(self, design: DesignT) -> Estimate:
        return self.study.truth(self._design(design))

    def sample(self, design: DesignT, streams: Streams, replication: int) -> Array:
        return self.study.sample(self._design(design), streams, replication)

    def replicate(
        self, design: DesignT, options: OptionsT, streams: Streams, replications: range
    ) -> Sequence[Outcome]:
        given = self._design(design), self.core_options(options)
        return list(self.study.replicate(*given, streams, replications))

    def rank_tests(
        self, design: DesignT, options: OptionsT, streams: Streams, replication: int
    ) -> RankTests:
        given = self._design(design), self.core_options(options)
        return self.study.rank_tests(*given, streams, replication)

    def sized(self, design: DesignT) -> DesignT:
        if design.system is None:
            return design
        with self.located("design"):
            fields = self.study.sized(design.model_dump(exclude_unset=True))
        return parse(self.design_type, fields, "design")

    def core_options(self, options: Options) -> Any:
        return self.core_options_type(**options.model_dump(exclude_none=True))

    def _design(self, design: DesignT) -> Any:
        with self.located("design"):
            return self.study.make_design(design.model_dump())

    @contextmanager
    def located(self, *sections: str) -> Iterator[None]:
        """`core` names its own arguments; in a request each is a field of one of `sections`."""
        try:
            yield
        except InputError as error:
            for section in sections:
                spec = self.options_type if section == "options" else self.design_type
                if (error.field or "").partition(".")[0] in spec.model_fields:
                    error.field = f"{section}.{error.field}"
            if error.code in _MENDED_BY_COLUMNS and error.field is None:
                error.message += " The setting prepare.exclude leaves series out."
            raise


def _served_forecast(forecast: Forecast, data: Dataset) -> ForecastResult:
    """With its names and times, and in the data's own units too."""
    names = list(forecast.names or data.summary.names)
    transforms = [data.transforms.get(name, "none") for name in names]
    last_levels = np.array([data.last_levels.get(name, np.nan) for name in names])
    levels = in_own_units(forecast, transforms, last_levels)
    added = {
        "names": names,
        "times": data.future_times and list(data.future_times[: len(forecast.mean)]),
        "transform": data.summary.prepare.get("transform", "none"),
        "levels": levels and ForecastLevels.model_validate(levels),
    }
    return ForecastResult.model_validate(forecast).model_copy(update=added)

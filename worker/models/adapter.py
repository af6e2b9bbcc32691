"""A folder of `core` as a model of the service: schemas in, schemas out, and errors located."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from pydantic_core import to_jsonable_python

from core.diagnostics.confidence import Recovery
from core.errors import InputError
from core.simulation.replication import Outcome, Streams
from core.types import Array, Cost, Estimate
from worker.dataset import Dataset
from worker.models.base import DesignT, Model, OptionsT, ResultT
from worker.schema import Options

_MENDED_BY_COLUMNS = ("constant_series", "collinear_series")


class Adapter(Model[OptionsT, DesignT, ResultT]):
    """Each of these modules has the same functions in every model."""

    estimation: ModuleType
    recovery: ModuleType
    study: ModuleType
    costs: ModuleType

    def cost(self, shape: tuple[int, ...], options: OptionsT) -> Cost:
        cost: Cost = self.costs.estimate_cost(shape, self.core_options(options))
        return cost

    def check(self, data: Dataset, options: OptionsT) -> None:
        with self.located("options"):
            self.estimation.check(data.sample, self.core_options(options))

    def estimate(self, data: Dataset, options: OptionsT, draws: Array | None = None) -> ResultT:
        ahead = () if draws is None else (draws,)
        with self.located("options"):
            result = self.estimation.analyse(data.sample, self.core_options(options), *ahead)
        given = {
            "model": self.name,
            "data": data.summary,
            "options": to_jsonable_python(result.options),
        }
        if result.forecast:
            transform = data.summary.prepare.get("transform", "none")
            labels = {"times": data.future_times, "transform": transform}
            given["forecast"] = vars(result.forecast) | labels
        return self.result_type.model_validate(vars(result) | given)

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
        cost: Cost = self.costs.replication_cost(self._design(design), self.core_options(options))
        return cost

    def check_design(self, design: DesignT, options: OptionsT) -> None:
        with self.located("options", "design"):
            self.study.check(self._design(design), self.core_options(options))

    def truth(self, design: DesignT) -> Estimate:
        truth: Estimate = self.study.truth(self._design(design))
        return truth

    def sample(self, design: DesignT, streams: Streams, replication: int) -> Array:
        series: Array = self.study.sample(self._design(design), streams, replication)
        return series

    def replicate(
        self, design: DesignT, options: OptionsT, streams: Streams, replications: range
    ) -> Sequence[Outcome]:
        given = self._design(design), self.core_options(options)
        return list(self.study.replicate(*given, streams, replications))

    def core_options(self, options: Options) -> Any:
        return self.estimation.Options(**options.model_dump(exclude_none=True))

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
                error.message = error.message.replace(" out.", " out with prepare.columns.")
            raise

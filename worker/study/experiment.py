"""One cell of a study: its samples, and the tallies of their estimates."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import isfinite

from core.diagnostics.confidence import Bootstrap
from core.simulation.replication import NUMERICAL_FAILURES, Outcome, Streams
from core.simulation.tally import KeptRow, Tally
from core.types import Array, Estimate
from worker.dataset import Dataset
from worker.models.base import AnyModel, Cost, bootstrapped, studied
from worker.schema import EstimateResult, Options, Spec
from worker.study.request import Cell
from worker.study.result import SUPPORT, VERSUS

_ANSWER_ONLY = {"horizon": 0, "confidence": False}
# What the fit and the checks of a small sample take, beyond thrice the time of its selection.
_WHOLE_ESTIMATE_SECONDS = 0.02


@dataclass(frozen=True)
class Experiment:
    model: AnyModel
    design: Spec
    options: Options
    streams: Streams
    keeps_rows: bool = False

    @classmethod
    def of(cls, model: AnyModel, cell: Cell, seed: int, keeps_rows: bool = False) -> "Experiment":
        design = model.design_type.model_validate(cell.design)
        # Keyed by the design's values and not by its place, a cell keeps its samples in any grid.
        # Defaults are left out so that a design field added later changes no sample.
        identity = json.dumps(design.model_dump(mode="json", exclude_defaults=True), sort_keys=True)
        for spelling, keyed in model.keyed_as.items():
            identity = identity.replace(f'"{spelling}"', f'"{keyed}"')
        key = int.from_bytes(hashlib.sha256(identity.encode()).digest()[:16])
        options = model.options_type.model_validate(cell.options)
        return cls(model, design, options, Streams(seed, (key,)), keeps_rows)

    @cached_property
    def truth(self) -> Estimate:
        return studied(self.model).truth(self.design)

    def check(self) -> None:
        studied(self.model).check_design(self.design, self.options)

    def sample(self, replication: int) -> Array:
        return studied(self.model).sample(self.design, self.streams, replication)

    def options_for(self, replication: int) -> Options:
        """The options that give this replication's estimates from its sample."""
        return self.options.model_copy(update={"seed": self.streams.method_seed(replication)})

    @cached_property
    def cost(self) -> Cost:
        """Of one replication."""
        wanted = self.options.wanted_confidence
        # Coverage needs a full estimate, and a bootstrap where that misses: say one time in five.
        factor = (3 + wanted.draws / 5 if wanted else 1) + self.keeps_rows
        return replace(self._selection, seconds=max(self._selection.seconds * factor, 1e-5))

    @property
    def judging_seconds(self) -> float:
        return _WHOLE_ESTIMATE_SECONDS + 3 * self._selection.seconds

    @cached_property
    def _selection(self) -> Cost:
        return studied(self.model).replication_cost(self.design, self.options)

    def replicate(self, numbers: range) -> Tally:
        tally = Tally.of_run(self._attempt, numbers)
        return tally if self.keeps_rows else replace(tally, kept=())

    def judge(self, numbers: Iterable[int]) -> Tally:
        """The whole estimates of these replications, under the names of their `support`."""
        counts: dict[str, Counter[Estimate]] = {}
        for number in numbers:
            # The methods' figures must not depend on which replications are judged.
            with suppress(*NUMERICAL_FAILURES):
                *_, result = self._whole_estimate(number)
                if result.support:
                    level = SUPPORT + result.support.level
                    counts.setdefault(level, Counter())[result.estimate] += 1
        return Tally(estimates=counts)

    def _attempt(self, numbers: range) -> Tally:
        outcomes = studied(self.model).replicate(self.design, self.options, self.streams, numbers)
        if self.options.wanted_confidence:
            outcomes = list(map(self._with_coverage, numbers, outcomes))
        tally = Tally.of_outcomes(map(self._with_pairs, outcomes))
        if not self.keeps_rows:
            return tally
        rows = (row for pair in zip(numbers, outcomes, strict=True) for row in self._rows(*pair))
        return replace(tally, kept=tuple(rows))

    def _with_pairs(self, outcome: Outcome) -> Outcome:
        (_, first), *others = outcome.estimates.items()
        first_hit = int(first == self.truth)
        pairs = {VERSUS + name: int(found == self.truth) - first_hit for name, found in others}
        return Outcome({**outcome.estimates, **pairs}, outcome.measures)

    def _with_coverage(self, number: int, outcome: Outcome) -> Outcome:
        wanted = self.options.wanted_confidence
        assert wanted is not None
        bootstrap = Bootstrap.of(bootstrapped(self.model), *self._whole_estimate(number))
        covered = float(bootstrap.covers(self.truth, wanted))
        return replace(outcome, measures={**outcome.measures, "coverage": covered})

    def _whole_estimate(self, number: int) -> tuple[Dataset, Options, EstimateResult]:
        data, options = self.model.posed(self.design, self.sample(number), self.options_for(number))
        return data, options, self.model.estimate(data, options.model_copy(update=_ANSWER_ONLY))

    def _rows(self, number: int, outcome: Outcome) -> Iterator[KeptRow]:
        tests = {}
        with suppress(*NUMERICAL_FAILURES):  # Keeping the rows must not change the figures.
            tests = dict(self.model.rank_tests(self.design, self.options, self.streams, number))
        for method, estimate in outcome.estimates.items():
            figures = [
                float(figure) if figure is not None and isfinite(figure) else None
                for tested in (self.truth, _below(self.truth))
                for figure in tests.get(method, {}).get(tested, (None, None))
            ]
            yield KeptRow(number, method, estimate, figures[0], figures[1], figures[2], figures[3])


def _below(truth: Estimate) -> Estimate:
    """One less; for a pair, one less on each side, where a rank of 0 means (0, 0)."""
    if not isinstance(truth, tuple):
        return truth - 1
    return (0, 0) if min(truth) == 1 else (truth[0] - 1, truth[1] - 1)

"""Plan a scan as chunks of rows, run them, and gather the result."""

import io
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any, ClassVar

from pydantic import BaseModel, TypeAdapter
from pydantic_core import from_json, to_json

from core.checks import quote_names
from core.errors import InputError, LimitError, RankspanError
from core.options import SharedOptions
from core.selection.discoveries import hubs, q_values
from core.types import Notice
from worker.dataset import Dataset
from worker.models.base import AnyModel
from worker.models.table import MODELS
from worker.plan import Batch, Chunk, Inputs, Kind, Output, Plan
from worker.scan.cuts import Cut, count_cuts, cuts, fixed_names, whole
from worker.scan.johansen import JohansenScanner
from worker.scan.request import Group, Groups, Over
from worker.scan.result import DISCOVERY_RATE, RowError, ScanResult, ScanRow
from worker.scan.scanner import Answer, Scanner
from worker.schema import DataSummary, Options, ResultWarning
from worker.settings import Limits
from worker.validation import parse, require_affordable, require_total_work

_SCANNERS: dict[str, type[Scanner]] = {"johansen": JohansenScanner}
# The rows whose cost and checks stand for all.
_PROBES = 5
# These refusals follow from the shape of a row, and so would hit every row.
_OF_SHAPE = ("too_short", "too_few_series")
# Every chunk loads all the data, at about 5 ns a byte, and should work ten times as long.
_SECONDS_PER_BYTE = 5e-8
# The size of a row's JSON, apart from its names.
_ROW_BYTES = 600
# Half of what Redis takes as one value.
_MOST_RESULT_BYTES = 2**28
_ROWS = TypeAdapter(list[ScanRow])


def _scanner(model: AnyModel) -> Scanner:
    return _SCANNERS.get(model.name, Scanner)(model)


class StoredGroup(BaseModel, frozen=True):
    name: str
    # Where its Dataset lies in the job's data.
    start: int
    stop: int
    error: RowError | None


class ScanPlan(Plan, frozen=True):
    """Each chunk leaves its rows, as JSON, in the part named by its index."""

    kind: ClassVar[Kind] = "scan"
    # Every poll would gather all the rows again.
    partial_while_running: ClassVar[bool] = False

    over: Over
    options: dict[str, Any]
    data: DataSummary
    warnings: list[ResultWarning]
    groups: list[StoredGroup]

    @property
    def total(self) -> int:
        return self.batches[0].count

    def run(self, chunk: Chunk, inputs: Inputs) -> Output:
        if chunk.stage == "summarise":
            return Output(self.result_json(inputs.parts()))
        model = MODELS[self.model]
        options = model.options_type.model_validate(self.options)
        if self.groups:
            rows = list(self._group_rows(_scanner(model), options, chunk.pieces, inputs))
        else:
            own = list(cuts(inputs.dataset(), self.over, options, chunk.pieces))
            rows = list(self._rows(_scanner(model), own))
        return Output(to_json(rows), str(chunk.index), progress=len(rows))

    def _rows(self, scanner: Scanner, own: Sequence[Cut]) -> Iterator[dict[str, Any]]:
        fixed = fixed_names(own[0].source, own[0].scan_options)
        for cut in own:
            answer = scanner.answer(cut)
            row: dict[str, Any] = {"names": [name for name in cut.names if name not in fixed]}
            if not self.over.combinations:
                row |= {"start": cut.time_of(0), "end": cut.time_of(-1)}
            if isinstance(answer, Answer):
                yield row | vars(answer) | {"warnings": list(dict.fromkeys(answer.warnings))}
            else:
                yield row | {"error": _error(answer)}

    def _group_rows(
        self, scanner: Scanner, options: Options, positions: range, inputs: Inputs
    ) -> Iterator[dict[str, Any]]:
        content = inputs.content()
        for group in self.groups[positions.start : positions.stop]:
            if group.error:
                yield {"group": group.name, "names": [], "error": group.error}
                continue
            data = Dataset.from_bytes(content[group.start : group.stop])
            [row] = self._rows(scanner, [whole(data, options)])
            codes = [*(notice.code for notice in data.notices), *row.get("warnings", ())]
            yield row | {"group": group.name, "warnings": codes}

    def partial_result(self, parts: Mapping[str, bytes]) -> ScanResult:
        return ScanResult.model_validate_json(self.result_json(parts))

    def result_json(self, parts: Mapping[str, bytes]) -> bytes:
        """Part by part, since all the rows as objects would take eight times their JSON's size."""
        ordered = [parts[index] for index in sorted(parts, key=int)]
        p_values = [row.get("p_value") for part in ordered for row in from_json(part)]
        tested, count = [p for p in p_values if p is not None], len(p_values)
        adjusted = iter(q_values(tested, self.total - count) if tested else ())
        content, notable = io.BytesIO(), []
        content.write(self._around_rows(count, [])[0])
        for position, part in enumerate(ordered):
            rows = from_json(part)
            for row in rows:
                if row.get("p_value") is not None:
                    row["q_value"] = next(adjusted)
            listed = _ROWS.dump_json(_ROWS.validate_python(rows))
            content.write((b"," if position else b"") + listed[1:-1])
            notable += [_brief(row) for row in rows if _is_notable(row)]
        content.write(self._around_rows(count, list(_warnings_about(notable, count, self.over)))[1])
        return content.getvalue()

    def _around_rows(self, count: int, warnings: list[ResultWarning]) -> tuple[bytes, bytes]:
        """The result's JSON before its first row, and after its last."""
        empty = ScanResult(
            model=self.model,
            over=self.over,
            complete=count == self.total,
            total=self.total,
            rows=[],
            options=self.options,
            warnings=[*self.warnings, *warnings],
            data=self.data,
        )
        before, opening, after = empty.model_dump_json().encode().partition(b'"rows":[')
        return before + opening, after


def _is_notable(row: Mapping[str, Any]) -> bool:
    return bool("error" in row or row.get("estimate") or row.get("q_value", 1) < DISCOVERY_RATE)


def _brief(row: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in row.items() if name != "support"}


def _warnings_about(
    rows: Sequence[Mapping[str, Any]], count: int, over: Over
) -> Iterator[ResultWarning]:
    """`rows` are the notable ones among `count`."""
    if refusals := [row["error"] for row in rows if "error" in row]:
        message = f"{len(refusals):,} of {count:,} estimates were refused. The first: "
        yield ResultWarning(code="rows_refused", message=message + refusals[0]["message"])
    found = [row for row in rows if row.get("q_value", 1) < DISCOVERY_RATE]
    if n_stationary := sum("looks_stationary" in row["warnings"] for row in found):
        yield ResultWarning(
            code="looks_stationary",
            message=f"Of the {len(found):,} rows with a q-value below {DISCOVERY_RATE}, "
            f"{n_stationary:,} hold a series that looks stationary by itself. That rejects rank 0 "
            "with any partner, and shows no relation between them.",
        )
    if doubtful := sum("placebo_failed" in row["warnings"] for row in found):
        yield ResultWarning(
            code="placebo_failed",
            message=f"Of the {len(found):,} rows with a q-value below {DISCOVERY_RATE}, "
            f"{doubtful:,} hold a relation that fails the placebo test, so the false discovery "
            'rate may be far higher. To allow for that, add the options {"placebo": true}.',
        )
    if over.combinations != 2:
        return
    integrated = [row["names"] for row in found if "looks_stationary" not in row["warnings"]]
    if suspects := hubs(integrated, [row["names"] for row in rows if row.get("estimate")]):
        yield ResultWarning(
            code="not_transitive",
            message=f"The partners of {quote_names(suspects)} are mostly unrelated to each other, "
            "though true relations would link them too. A series that partly reverts to its mean "
            "can reject rank 0 with any partner, so doubt those pairs.",
        )


def _error(error: RankspanError) -> RowError:
    return RowError(code=error.code, message=error.message)


def scan_options(model: AnyModel, over: Over, given: Mapping[str, Any]) -> Options:
    """A request's unchecked `options`, with the defaults of a scan."""
    defaults = _scanner(model).defaults(over, given)
    options: Options = parse(model.options_type, {**defaults, **given}, "options")
    if options.wanted_confidence:
        message = "A scan's rows have no confidence. Ask for it in an estimate of one row."
        raise InputError("not_applicable", message, field="options.confidence")
    seed = SharedOptions.seed if options.seed is None else options.seed
    return options.model_copy(update={"seed": seed, "horizon": 0})


def plan_scan(
    model: AnyModel,
    data: Dataset | Groups,
    over: Over,
    options: Options,
    limits: Limits,
    chunk_seconds: float = 1.0,
) -> tuple[ScanPlan, bytes]:
    """The plan and the job's data.

    Raises InputError for a scan that is over the limits, or in which no row could be estimated.
    """
    count = len(data.members) if isinstance(data, Groups) else count_cuts(data, over, options)
    if count > limits.max_scan_rows:
        shown = f"{count:,}" if count < 10**15 else "over 10¹⁵"
        message = f"The scan has {shown} rows; the limit is {limits.max_scan_rows:,}"
        raise LimitError("too_many_rows", f"{message} (RANKSPAN_MAX_SCAN_ROWS).", field="over")
    if isinstance(data, Groups):
        probes = [whole(one.data, options) for one in data.members if isinstance(one.data, Dataset)]
        probes.sort(key=lambda cut: cut.source.values.size)
    else:
        # Up to the last row, which is the largest.
        step = -(-count // _PROBES)
        probes = list(cuts(data, over, options, range((count - 1) % step, count, step)))
    scanner = _scanner(model)
    costs = [scanner.cost(cut.shape, options) for cut in probes]
    require_affordable(max(costs, key=lambda cost: cost.seconds), "A row", limits, field="options")
    _require_a_usable_row(model, probes[::-1])
    result_bytes = count * (_ROW_BYTES + max(len(to_json(cut.names)) for cut in probes))
    if result_bytes > _MOST_RESULT_BYTES:
        message = f"The scan's {count:,} rows could take {result_bytes >> 20:,} MiB; the limit is "
        raise LimitError("too_many_rows", f"{message}{_MOST_RESULT_BYTES >> 20} MiB.", field="over")

    stored, content = _pack(data.members) if isinstance(data, Groups) else ([], data.to_bytes())
    seconds_each = max(fmean(cost.seconds for cost in costs), 1e-5)
    chunk_seconds = max(chunk_seconds, _SECONDS_PER_BYTE * len(content))
    notices = [
        *data.notices,
        *_coarseness(scanner.finest_p_value(probes[-1].shape, options), count),
    ]
    plan = ScanPlan(
        model=model.name,
        batches=[
            Batch.spread_over("scan", count, seconds_each, chunk_seconds),
            Batch(stage="summarise", seconds_each=2e-5 * count),
        ],
        # For a moment the store holds both the parts and the result.
        result_bytes=16_384 + 2 * result_bytes,
        over=over,
        options=options.model_dump(mode="json"),
        data=data.summary,
        warnings=[ResultWarning.model_validate(notice) for notice in notices],
        groups=stored,
    )
    require_total_work(plan.seconds, limits, field="over")
    return plan, content


def _require_a_usable_row(model: AnyModel, probes: Sequence[Cut]) -> None:
    """A fault of the request is refused at once. One of some rows' values is left to those rows."""
    refusals = []
    for cut in probes:
        try:
            model.check(cut.dataset(), cut.options)
        except InputError as error:
            if error.code in _OF_SHAPE or (error.field or "").startswith("options"):
                refusals.append(error)
                continue
        return
    raise refusals[0]


def _pack(groups: Sequence[Group]) -> tuple[list[StoredGroup], bytes]:
    stored, content = [], bytearray()
    for group in groups:
        start, error = len(content), None
        if isinstance(group.data, Dataset):
            content += group.data.to_bytes()
        else:
            error = _error(group.data)
        stored.append(StoredGroup(name=group.name, start=start, stop=len(content), error=error))
    return stored, bytes(content)


def _coarseness(finest: float, count: int) -> Iterator[Notice]:
    if finest * count > DISCOVERY_RATE:
        yield Notice(
            "coarse_p_values",
            f"The bootstrap's p-values go no lower than {finest:.2g}, so among {count:,} rows one "
            f"alone cannot reach a q-value of {DISCOVERY_RATE}. Raise options.draws, or leave "
            "options.methods out.",
        )

"""From a scan's request to its plan. Shared by the API and the command line."""

from contextlib import suppress

from core.errors import InputError
from core.sample import Time
from service.intake.dating import dated
from service.intake.request import Request
from service.reading import observation_at
from service.reading.groups import read_groups
from worker.dataset import Dataset
from worker.models.base import AnyModel
from worker.scan import Groups, Over, ScanPlan, plan_scan, scan_options
from worker.schema import Options
from worker.settings import Settings
from worker.validation import parse


def checked_scan(model: AnyModel, request: Request, settings: Settings) -> tuple[ScanPlan, bytes]:
    """The plan and the job's data."""
    over = parse(Over, request.extras["over"] or {}, "over")
    options = scan_options(model, over, request.body.options)
    if request.runs is not None:
        message = "A scan cannot take runs. To estimate each run by itself, name it in over.groups."
        raise InputError("not_applicable", message, field="options.runs")
    data: Dataset | Groups
    if over.groups is None:
        data, options = dated(request.read(matrix=model.matrix_valued, limits=settings), options)
    elif request.file is None:
        message = "Groups come from a column of a long table: send a file, not `series`."
        raise InputError("not_applicable", message, field="over.groups")
    else:
        data = read_groups(
            request.file,
            request.body.prepare,
            over.groups,
            matrix=model.matrix_valued,
            max_values=settings.max_values,
            max_bytes=settings.max_body_bytes,
            regressors=request.regressors,
        )
        options = _dated_by_any(data, options)
    return plan_scan(model, data, over, options, settings, settings.chunk_seconds)


def _dated_by_any(groups: Groups, options: Options) -> Options:
    """With each time as it is labelled by the first group that has it."""
    samples = [group.data for group in groups.members if isinstance(group.data, Dataset)]

    def exact(time: Time, option: str) -> Time:
        def within(data: Dataset) -> Time:
            return data.sample.time_of(observation_at(time, data, f"options.{option}"))

        for data in samples[:-1]:
            with suppress(InputError):
                return within(data)
        return within(samples[-1])

    return options.with_times(exact)

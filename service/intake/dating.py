"""Settle what needs the calendar before a job is stored, since workers read no dates."""

from dataclasses import replace

from core.sample import Time
from service.reading import future_times, observation_at
from worker.dataset import Dataset
from worker.schema import Options


def dated(data: Dataset, options: Options) -> tuple[Dataset, Options]:
    """The data with the times of its forecast, and the options with the data's own labels."""

    def exact(time: Time, option: str) -> Time:
        return data.sample.time_of(observation_at(time, data, f"options.{option}"))

    ahead = future_times(data, options.horizon) if options.horizon else None
    return replace(data, future_times=tuple(ahead) if ahead else None), options.with_times(exact)

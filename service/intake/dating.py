"""Settle what needs the calendar before a job is stored, since workers read no dates."""

from dataclasses import replace

from core.sample import Time
from core.types import Notice
from service.reading import future_times, observation_at
from worker.dataset import Dataset
from worker.schema import Options


def dated(data: Dataset, options: Options) -> tuple[Dataset, Options]:
    """The data with the times of its forecast, and the options with the data's own labels."""

    def exact(time: Time, option: str) -> Time:
        return data.sample.time_of(observation_at(time, data, f"options.{option}"))

    data = replace(data, notices=(*data.notices, *_contradicted_rate(data, options)))
    ahead = future_times(data, options.horizon) if options.horizon else None
    return replace(data, future_times=tuple(ahead) if ahead else None), options.with_times(exact)


def _contradicted_rate(data: Dataset, options: Options) -> list[Notice]:
    given, own = getattr(options, "sample_rate", None), data.summary.sample_rate
    # Rates from rounded times are good to about a percent.
    if not (given and own and abs(given / own - 1) > 0.01):
        return []
    message = (
        f"The option sample_rate is {given:g} a second, which was used, but the data say {own:g}. "
        f"If the data are right, every frequency in Hz is {given / own:.3g} times the true one."
    )
    return [Notice("sample_rates_differ", message)]

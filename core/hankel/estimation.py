"""The entry to the model: tell which kind of record the sample is, and apply its procedure.

There are three. `stationary` is the usual one, and the one to read first. `transient` takes free
decays and impulse responses, and `steps` takes step tests.

Throughout the package there are T observations (`n_obs`) of m series, of which the first q are
inputs. r is the order, and the Hankel matrix has k future and p past blocks. "The paper" is
Camba-Méndez and Kapetanios (2001).
"""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from core.calls import SeriesNames, run_estimate, series_and_keywords
from core.hankel import stationary, steps, transient
from core.hankel.checks import checked_band
from core.hankel.diagnostics import recovery
from core.hankel.options import Options
from core.hankel.record import Record
from core.hankel.result import Result
from core.sample import Labels, Sample


@dataclass(frozen=True, kw_only=True)
class _Keywords(Options, SeriesNames):
    pass


@series_and_keywords(_Keywords)
def estimate(series: ArrayLike, *, names: Labels = None, **options: Any) -> Result:
    """Estimate the number of states of the linear system behind the series, and fit that system.

    Parameters
    ----------
    series : array or data frame
        Time × series, oldest first. A flat array is one series.

    Returns
    -------
    Result
        `estimate` is the order. `fit` holds the state-space matrices, the poles and the modes.

    Raises
    ------
    InputError
        If an option is wrong, or the series are too short, constant, collinear or incomplete.

    Examples
    --------
    >>> result = estimate(simulate(order=2, n_series=3))
    >>> result.estimate, result.fit.realisation.c.shape
    (2, (3, 2))
    """
    runs = options.get("runs")
    sample = (
        Sample.of_runs(series, names, runs) if isinstance(runs, str) else Sample.of(series, names)
    )
    return run_estimate(sample, options, Options, analyse, recovery)


def check(sample: Sample, options: Options) -> None:
    """Raise an `InputError` if the sample and the options cannot be analysed."""
    record = _checked_record(sample, options)
    if transient.applies(record, sample, options):
        transient.check(record, options)
    elif record.n_inputs and steps.applies(record, options):
        steps.check(record, sample, options)
    else:
        stationary.check(record, sample, options)


def analyse(sample: Sample, options: Options) -> Result:
    """Estimate the order by the procedure that suits the record."""
    record = _checked_record(sample, options)
    if transient.applies(record, sample, options):
        return transient.analyse(record, sample, options)
    if record.n_inputs and steps.applies(record, options):
        return steps.analyse(record, sample, options)
    return stationary.analyse(record, sample, options)


def _checked_record(sample: Sample, options: Options) -> Record:
    record = Record.of(sample, options)
    checked_band(options.band, options.sample_rate or sample.sample_rate)
    return record

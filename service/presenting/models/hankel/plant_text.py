"""What is reported of a driven system, in words and tables: gain, time constants, validation."""

import math
from collections.abc import Iterator
from itertools import product

from service.presenting.answer import counted, listed
from service.presenting.models.hankel.modes_text import order_sentence, outputs
from service.presenting.report.page import Paragraph
from service.presenting.report.tables import sentences
from service.presenting.tables import Column, ResultTable
from service.presenting.text import shorten
from worker.models.hankel import HankelResult

# With more outputs, or pairs of an input and an output, a table is no longer part of the answer.
_MAX_IN_FINDINGS = 9
_MAX_TIME_CONSTANTS = 4


def step_headline(result: HankelResult) -> str:
    """A step test is made for its gain and its lags, so those come before the order."""
    fit, names = result.fit, outputs(result)
    single = len(names) == len(result.options.inputs) == 1
    source, target = shorten(result.options.inputs[0]), shorten(names[0])
    if fit.gain and single:
        value = _with_error(fit.gain[0][0], fit.gain_se[0][0])
        answer = f"In this step test the gain from {source} to {target} is {value}."
    elif fit.ramp_rate and single:
        answer = (
            f"The plant integrates: for each unit of {source}, {target} changes by "
            f"{_short(fit.ramp_rate[0][0], 3)} per {fit.time_unit.removesuffix('s')}."
        )
    elif fit.integrating:
        answer = "The plant in this step test integrates, so it has no steady-state gain."
    elif fit.gain:
        answer = f"This step test gives {counted(len(names) * len(fit.gain[0]), 'gain')}."
    elif not fit.order:
        answer = "The outputs in this step test do not move, so the gain cannot be told."
    else:
        answer = "The response in this step test grows, so it has no steady-state gain."
    return sentences(answer, _lags(result), order_sentence(result))


def plant_findings(result: HankelResult) -> Iterator[Paragraph | ResultTable]:
    fit = result.fit
    if not result.options.inputs:
        return
    if _is_small(result):
        yield from _gain_table(result)
    if not fit.step_test:
        integrates = "An integrating plant has no steady-state gain."
        if text := sentences(integrates if fit.integrating else "", _lags(result)):
            yield Paragraph(text, detail=not (fit.integrating or _is_small(result)))
    if len(outputs(result)) <= _MAX_IN_FINDINGS:
        yield from _validation_table(result)
    if not fit.validation and not fit.step_test:
        yield Paragraph(
            "The fit was not tried on held-out data. That needs a longer record, with inputs that "
            "vary both early and late in it."
        )


def plant_tables(result: HankelResult) -> Iterator[ResultTable]:
    """The tables that are too long for the findings, and the time constants in full."""
    if not _is_small(result):
        yield from _gain_table(result)
    if len(outputs(result)) > _MAX_IN_FINDINGS:
        yield from _validation_table(result)
    if constants := result.fit.time_constants:
        columns = [Column("lag"), Column("time_constant", f"time constant, {result.fit.time_unit}")]
        yield ResultTable("time_constants", "Time constants", columns, [*enumerate(constants, 1)])


def _is_small(result: HankelResult) -> bool:
    return len(outputs(result)) * len(result.options.inputs) <= _MAX_IN_FINDINGS


def _lags(result: HankelResult) -> str:
    fit, parts = result.fit, []
    if constants := fit.time_constants:
        shown = listed([_short(value, 3) for value in constants[:_MAX_TIME_CONSTANTS]])
        subject = "time constant is" if len(constants) == 1 else "time constants are"
        longest = "longest " if len(constants) > _MAX_TIME_CONSTANTS else ""
        parts.append(f"The {longest}{subject} {shown} {fit.time_unit}.")
    if fit.dead_time:
        parts.append(f"The dead time is {_short(fit.dead_time, 3)} {fit.time_unit}.")
    return sentences(*parts)


def _short(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):,g}".replace("-", "−")


def _with_error(value: float, error: float) -> str:
    """To the first digit of the error, and to at most five digits."""
    decimals = -math.floor(math.log10(max(error, 1e-4 * abs(value), 1e-300)))
    if not 0 <= decimals <= 8:
        return f"{_short(value, 3)} ± {_short(error, 2)}"
    return f"{value:,.{decimals}f} ± {error:,.{decimals}f}".replace("-", "−")


def _gain_table(result: HankelResult) -> Iterator[ResultTable]:
    fit = result.fit
    pairs = list(product(enumerate(outputs(result)), enumerate(result.options.inputs)))
    names = [Column("output"), Column("input")]
    if fit.gain:
        yield ResultTable(
            "gain",
            "Steady-state gain",
            [*names, Column("gain"), Column("gain_se", style="error")],
            [[y, u, fit.gain[i][j], fit.gain_se[i][j]] for (i, y), (j, u) in pairs],
            "The change in the output for a lasting unit change in the input.",
        )
    elif fit.ramp_rate:
        yield ResultTable(
            "ramp_rate",
            "Ramp rate",
            [*names, Column("ramp_rate", f"change per {fit.time_unit.removesuffix('s')}")],
            [[y, u, fit.ramp_rate[i][j]] for (i, y), (j, u) in pairs],
            "How fast the output moves after a lasting unit change in the input.",
        )


def _validation_table(result: HankelResult) -> Iterator[ResultTable]:
    names = outputs(result)
    columns = [Column("output"), Column("explained_share", "explained by the inputs", "percent")]
    if held := result.fit.validation:
        where = "at the ends of the runs" if len(result.data.runs) > 1 else "at the end"
        yield ResultTable(
            "validation",
            "Held-out data",
            [*columns, Column("predicted_share", "predicted one step ahead", "percent")],
            list(zip(names, held.explained_share, held.predicted_share, strict=True)),
            f"Shares of the variance in {held.held_out:,} observations {where}, by a fit that did "
            "not see them.",
        )
    elif test := result.fit.step_test:
        note = sentences(
            "Shares of the variance. A step test has no data to spare, so none were held out.",
            "" if test.at_rest else "The plant was not at rest, so its initial state was fitted.",
            f"The means of blocks of {test.block_length} observations were fitted, which hides "
            "anything quicker."
            if test.block_length > 1
            else "",
        )
        rows = list(zip(names, test.explained_share, strict=True))
        yield ResultTable("step_fit", "Fit to the record", columns, rows, note)

"""The page of a study: how often each method was right, and every cell's figures."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from core.simulation.summary import MeasureFigures
from service.presenting import study_answer
from service.presenting.answer import counted, show_estimate, show_value
from service.presenting.report.grid import Grid
from service.presenting.report.page import (
    Badge,
    Block,
    Code,
    Facts,
    Page,
    Paragraph,
    Section,
    Table,
)
from service.presenting.report.study_plots import hit_rate_plots, measure_plots, search_plots
from service.presenting.report.tables import cut_note, sentences
from service.presenting.text import MISSING, json_lines, number
from worker.study.result import StudyResult

# More would keep a browser busy for seconds.
_MOST_ENTRIES = 20_000
_MOST_FAILURES = 200
_ERRORS = "± is one Monte Carlo standard error."


def study_page(result: StudyResult) -> Page:
    grid, is_search = Grid.of(result), study_answer.is_search(result)
    plots = search_plots(grid, result) if is_search else hit_rate_plots(grid)
    sections: dict[str, Iterable[Block]] = {
        "Hit rates": [*plots, *_hit_rates(grid)],
        "Differences": _differences(grid),
        "Estimates": _estimates(grid),
        "Support": _support(grid),
        "Measures": [*measure_plots(grid), *_measures(grid)],
        "Failures": _failures(grid),
        "Design": _design(grid),
        "Reproduce": [
            Paragraph("Send this study to /v1/simulations to get the same numbers."),
            Code("study", json_lines(result.spec)),
        ],
    }
    return Page(
        subject=f"{result.model} · Monte Carlo study",
        headline=study_answer.study_headline(result),
        summary=[*study_answer.study_summary(result), _scope(grid)],
        # An average over the sizes that a search happened to try would mean nothing.
        badges=[] if is_search else _badges(study_answer.Ranking.of(result)),
        warnings=result.warnings,
        sections=[Section(title, list(blocks)) for title, blocks in sections.items()],
        version=result.version,
    )


def _badges(ranking: study_answer.Ranking) -> list[Badge]:
    return [
        Badge(
            one.method,
            one.figure + ("" if ranking.shared_cells else f" in {counted(one.cells, 'cell')}"),
            "leading" if one.method == ranking.leader else "plain",
        )
        for one in ranking.rates
    ]


def _scope(grid: Grid) -> str:
    done, count = len(grid.with_figures), len(grid.cells)
    return sentences(
        "A method is right when its estimate equals the truth. Brackets hold 95% intervals.",
        f"The cells differ in {', '.join(grid.varied)}." if grid.varied else "",
        f"{done:,} of {counted(count, 'cell')} have figures." if done < count else "",
    )


def _table(
    grid: Grid, title: str, headers: Sequence[str], rows: list[list[str]], note: str, text: int = 0
) -> Table:
    """`rows` start with the varied parameters, and `headers` name what follows them."""
    most = _MOST_ENTRIES // len(rows[0])
    return Table(
        title,
        [*grid.varied, *headers],
        rows[:most],
        sentences(note, cut_note(most, len(rows))),
        text_columns=len(grid.varied) + text,
    )


def _hit_rates(grid: Grid) -> Iterator[Block]:
    rows = [
        [
            *grid.values(cell),
            show_estimate(cell.truth),
            number(cell.replications),
            number(cell.failed),
            *(study_answer.hit_rate(cell, method) for method in grid.methods),
        ]
        for cell in grid.cells
    ]
    headers = ["truth", "run", "failed", *grid.methods]
    yield _table(grid, "By cell", headers, rows, study_answer.ERRORS_NOTE, text=1)


def _differences(grid: Grid) -> Iterator[Block]:
    cells = [cell for cell in grid.cells if cell.differences]
    methods = list(dict.fromkeys(name for cell in cells for name in cell.differences))
    rows = [
        [
            *grid.values(cell),
            next(iter(cell.methods)),
            *(study_answer.difference(cell.differences.get(method)) for method in methods),
        ]
        for cell in cells
    ]
    if rows:
        note = f"Each hit rate less the first's, in points and on the same samples. {_ERRORS}"
        yield _table(grid, "", ["first", *methods], rows, note, text=1)


def _support(grid: Grid) -> Iterator[Block]:
    rows = [
        [*grid.values(cell), *study_answer.support_figures(cell)]
        for cell in grid.cells
        if cell.support
    ]
    if rows:
        yield _table(grid, "", study_answer.SUPPORT_HEADERS, rows, study_answer.SUPPORT_NOTE)


def _figure(value: float | Sequence[float] | None, form: str) -> str:
    if value is None:
        return MISSING
    parts = value if isinstance(value, Sequence) else [value]
    return ", ".join(format(part, form) for part in parts)


def _estimates(grid: Grid) -> Iterator[Block]:
    rows = [
        [
            *grid.values(cell),
            show_estimate(cell.truth),
            method,
            *(_figure(value, ".2f") for value in (found.mean, found.sd, found.rmse)),
            *(_figure(share, ".1%") for share in (found.too_low, found.too_high)),
        ]
        for cell in grid.cells
        for method, found in cell.methods.items()
    ]
    if rows:
        headers = ["truth", "method", "mean", "sd", "RMSE", "too low", "too high"]
        note = "The JSON and CSV results give each figure's standard error."
        yield _table(grid, "", headers, rows, note, text=2)


def _measures(grid: Grid) -> Iterator[Block]:
    def mean(found: MeasureFigures | None) -> str:
        if found is None:
            return MISSING
        error = f" ± {found.mean_se:.2g}" if found.mean_se else ""
        return number(found.mean) + error

    cells = [cell for cell in grid.cells if cell.measures]
    if cells and not grid.varied:
        yield Facts({name: mean(found) for name, found in cells[0].measures.items()})
        yield Paragraph(f"Means over the replications; {_ERRORS}", muted=True)
    elif cells:
        rows = [
            [*grid.values(cell), *(mean(cell.measures.get(name)) for name in grid.measures)]
            for cell in cells
        ]
        yield _table(grid, "Means by cell", grid.measures, rows, _ERRORS)


def _failures(grid: Grid) -> Iterator[Block]:
    failures = [
        (index, cell, failure) for index, cell in enumerate(grid.cells) for failure in cell.failures
    ]
    if not failures:
        yield Paragraph("No replication failed.")
        return
    counts: Counter[str] = Counter()
    for _, _, failure in failures:
        counts[failure.code] += failure.count
    yield Facts({code: number(count) for code, count in counts.most_common()})
    yield Table(
        "",
        [*grid.varied, "cell", "code", "message", "count", "first replications"],
        [
            [
                *grid.values(cell),
                *(str(index), failure.code, failure.message, number(failure.count)),
                ", ".join(map(str, failure.examples)),
            ]
            for index, cell, failure in failures[:_MOST_FAILURES]
        ],
        sentences(
            "Failed replications are left out of the figures. The service returns any one's sample "
            "at /v1/jobs/{id}/cells/{cell}/replications/{replication}.",
            cut_note(_MOST_FAILURES, len(failures)),
        ),
        text_columns=len(grid.varied) + 3,
    )


def _design(grid: Grid) -> Iterator[Block]:
    parameters = grid.cells[0].parameters.items()
    fixed = {name: value for name, value in parameters if name not in grid.varied}
    yield Paragraph("These values are the same in every cell.")
    yield Facts({name: show_value(value) for name, value in fixed.items() if value is not None})

"""A study, or the preview of one, as tables for a terminal."""

from collections.abc import Sequence

from service.cli.terminal import say, show_table, show_warnings
from service.presenting import study_answer
from service.presenting.answer import counted, show_estimate, show_value
from worker.study import StudyResult
from worker.study.preview import StudyPreview

_MOST_PREVIEWED_CELLS = 60


def _figure(value: float | Sequence[float]) -> str:
    return ", ".join(f"{part:.2f}" for part in (value if isinstance(value, Sequence) else [value]))


def show_study(result: StudyResult) -> None:
    say(study_answer.study_headline(result), "bold")
    for sentence in study_answer.study_summary(result):
        say(sentence)
    show_warnings(result.warnings)
    (_show_search if study_answer.is_search(result) else _show_cells)(result)
    say()
    say(f"{study_answer.ERRORS_NOTE} --csv and --json give every figure.", "dim")


def _show_search(result: StudyResult) -> None:
    rows = (
        [
            cell.parameters["n_obs"],
            cell.replications,
            cell.failed,
            study_answer.hit_rate(cell, first),
        ]
        for cell in result.cells
        for first in [next(iter(cell.methods), "")]
    )
    show_table(["n_obs", "run", "failed", "right"], rows)


def _show_cells(result: StudyResult) -> None:
    varied = study_answer.varied_parameters(result)
    rows, levels, measures = [], [], []
    for cell in result.cells:
        lead = [show_value(cell.parameters[name]) for name in varied]
        measures += [
            [*lead, name, f"{found.mean:.4g} ± {found.mean_se or 0:.2g}"]
            for name, found in cell.measures.items()
        ]
        if cell.support:
            levels.append([*lead, *study_answer.support_figures(cell)])
        lead += [show_estimate(cell.truth), str(cell.failed)]
        for method, found in cell.methods.items():
            paired = cell.differences.get(method)
            rows.append(
                [
                    *(*lead, method, study_answer.hit_rate(cell, method)),
                    *(_figure(found.mean), _figure(found.rmse)),
                    study_answer.difference(paired) if paired else "",
                ]
            )
            lead = [""] * len(lead)
    against = "points over the first" if any(cell.differences for cell in result.cells) else ""
    show_table([*varied, "truth", "failed", "method", "right", "mean", "rmse", against], rows)
    if levels:
        show_table([*varied, *study_answer.SUPPORT_HEADERS], levels)
    if measures:
        show_table([*varied, "measure", "mean"], measures)


def show_study_preview(preview: StudyPreview) -> None:
    cells, work = preview.cells, counted(preview.total_replications, "replication")
    time = f"about {_duration(preview.seconds)} of processor time"
    if preview.most_seconds is None:
        say(f"{counted(len(cells), 'cell')} of {preview.model}, {work} in all: {time}.", "bold")
    else:
        say(f"A search of up to {work}: {time} at the design's size.", "bold")
        limit, most = preview.spec["solve"]["max_n_obs"], _duration(preview.most_seconds)
        say(f"If it ends near its limit of {limit:,} observations, it takes {most}.")
    if not preview.timed:
        say("A replication takes too long to time here, so this may be off by a factor of 3.")
    show_warnings(preview.warnings)
    first = cells[0].parameters
    varied = [name for name in first if any(c.parameters[name] != first[name] for c in cells)]
    shown = varied or ["n_obs"]
    rows = (
        [
            *(show_value(c.parameters[n]) for n in shown),
            show_estimate(c.truth),
            _duration(c.seconds),
        ]
        for c in cells[:_MOST_PREVIEWED_CELLS]
    )
    show_table([*shown, "truth", "time"], rows)
    if len(cells) > _MOST_PREVIEWED_CELLS:
        say(f"{_MOST_PREVIEWED_CELLS} of {len(cells):,} cells; --json has them all.", "dim")


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.3g} s"

"""The command that runs, previews and extends studies, in this process or on a server."""

from pathlib import Path
from typing import Annotated, Any

import typer

from core.errors import InputError
from service.cli.analyses import Methods, Options, remote, runner
from service.cli.arguments import (
    AsJson,
    Key,
    Label,
    Seed,
    Url,
    listed,
    only_given,
    read_input,
    read_object,
    read_settings,
    settings_flag,
)
from service.cli.files import Csv, Files, Reports, TableName
from service.presenting.naming import JobNames


def simulate(
    spec: Annotated[
        str | None,
        typer.Argument(
            metavar="[SPEC]",
            help="A preset such as hankel-paper, a JSON file, JSON text, or - for standard input.",
        ),
    ] = None,
    like: Annotated[
        str | None,
        typer.Option(
            metavar="RESULT",
            help="Study an estimate's fit: a file from --json or, with --url, a job's id.",
        ),
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="That result's data, for its residuals or another rank."),
    ] = None,
    solve: Annotated[
        float | None,
        typer.Option(metavar="RATE", help="Find the sample size for this hit rate, such as 0.8."),
    ] = None,
    max_n_obs: Annotated[int | None, typer.Option(help="The longest that --solve tries.")] = None,
    extend: Annotated[
        str | None, typer.Option(metavar="ID", help="Go on from this ended study on a server.")
    ] = None,
    replications: Annotated[int | None, typer.Option(help="For each cell.")] = None,
    keep_replications: Annotated[
        bool, typer.Option("--keep-replications", help="Keep the table 'replications'.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show the cells and the time they would take.")
    ] = False,
    design: Annotated[
        list[str] | None, settings_flag("--design", "-d", help="A fixed value of the design.")
    ] = None,
    methods: Methods = None,
    options: Options = None,
    seed: Seed = None,
    as_json: AsJson = False,
    csv: Csv = None,
    reports: Reports = None,
    table: TableName = None,
    label: Label = None,
    url: Url = None,
    key: Key = None,
) -> None:
    """Run a Monte Carlo study."""
    from service.cli.delivery import deliver

    study = {} if spec is None else _study(spec)
    study |= only_given(seed=seed, keep_replications=keep_replications or None)
    overrides = {
        "design": read_settings(design, "--design"),
        "options": read_settings(options, "--options") | only_given(methods=listed(methods)),
        "solve": only_given(hit_rate=solve, max_n_obs=max_n_obs),
    }
    for section, values in overrides.items():
        if values and isinstance(study.setdefault(section, {}), dict):
            study[section] |= values
    files, count = Files.checked(reports, csv, table), only_given(replications=replications)
    if extend is not None:
        if study or like or dry_run or not url:
            message = "--extend needs --url, and can change nothing but --replications."
            raise InputError("invalid_field", message)
        run = remote(url, key, JobNames.checked(label)).extend(extend, count)
        deliver(run, as_json=as_json, files=files)
        return
    if spec is None and like is None:
        raise InputError("invalid_field", "Give a SPEC, --like or --extend.")
    study, estimated = study | count, None
    if like is not None and (like == "-" or Path(like).exists() or not url):
        from service.cli.local import read_estimate

        result = read_object(read_input(Path(like)), like)
        estimated = read_estimate(result, None if data is None else read_input(data))
    elif data is not None:
        raise InputError("invalid_field", "--data goes with --like and a file.")
    elif like is not None:
        study["like"] = like
    place = runner(url, key, label)
    if dry_run:
        _show_preview(place.preview_study(study, estimated), as_json=as_json)
    else:
        deliver(place.simulate(study, estimated), as_json=as_json, files=files)


def _show_preview(preview: dict[str, Any], *, as_json: bool) -> None:
    from service.cli.study_display import show_study_preview
    from service.cli.terminal import show_json
    from worker.study.preview import StudyPreview

    if as_json:
        show_json(preview)
    else:
        show_study_preview(StudyPreview.model_validate(preview))


def _study(spec: str) -> dict[str, Any]:
    if spec.lstrip().startswith("{"):
        return read_object(spec.encode(errors="replace"), "SPEC")
    try:
        return read_object(read_input(Path(spec)), spec)
    except InputError as error:
        if error.code != "unreadable_file" or {".", "/"} & set(spec):
            raise
        return {"preset": spec}

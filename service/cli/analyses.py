"""The commands that estimate, scan and preview, in this process or on a server."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from core.errors import InputError
from service.cli.arguments import (
    AsJson,
    Key,
    Label,
    Seed,
    Url,
    Verbose,
    listed,
    only_given,
    read_input,
    read_settings,
    settings_flag,
)
from service.cli.files import Csv, Files, Reports, TableName
from service.presenting.naming import JobNames

if TYPE_CHECKING:
    from service.cli.local import Local
    from service.cli.remote import Remote

Model = Annotated[str, typer.Argument(metavar="MODEL", help="hankel, mecm, johansen or banded.")]
File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="CSV, xlsx, Parquet, MATLAB and others; - for standard input."
    ),
]
Options = Annotated[
    list[str] | None, settings_flag("--options", "-o", help="A model's option, such as lags=2.")
]
Prepare = Annotated[
    list[str] | None, settings_flag("--prepare", "-p", help="How to read the file.")
]
Columns = Annotated[
    list[str] | None, typer.Option(help="The series to use, in order, with commas.")
]
Transform = Annotated[str | None, typer.Option(help="log, diff or log_diff, for every series.")]
Methods = Annotated[list[str] | None, typer.Option(help="With commas; the first gives the answer.")]


def estimate(
    model: Model,
    file: File,
    columns: Columns = None,
    transform: Transform = None,
    prepare: Prepare = None,
    methods: Methods = None,
    options: Options = None,
    confidence: Annotated[
        bool, typer.Option("--confidence", help="Bootstrap how far to trust the answer.")
    ] = False,
    seed: Seed = None,
    as_json: AsJson = False,
    verbose: Verbose = False,
    csv: Csv = None,
    reports: Reports = None,
    table: TableName = None,
    label: Label = None,
    url: Url = None,
    key: Key = None,
) -> None:
    """Estimate the order, rank or bandwidth of the series in a file."""
    from service.cli.delivery import deliver

    chosen = only_given(confidence=confidence or None) | read_settings(options, "--options")
    chosen |= only_given(methods=listed(methods), seed=seed)
    preparation = _preparation(prepare, columns, transform)
    files = Files.checked(reports, csv, table)
    run = runner(url, key, label, file).estimate(model, read_input(file), preparation, chosen)
    deliver(run, as_json=as_json, files=files, verbose=verbose, asked=chosen)


def scan(
    model: Model,
    file: File,
    combinations: Annotated[
        int | None, typer.Option(help="Every set of this many series: 2 for pairs.")
    ] = None,
    window: Annotated[
        int | None, typer.Option(help="Every window of this many observations.")
    ] = None,
    step: Annotated[int | None, typer.Option(help="Between windows.", show_default="1")] = None,
    expanding: Annotated[
        bool, typer.Option("--expanding", help="Start every window at the first observation.")
    ] = False,
    groups: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Every value of this key of a long table.")
    ] = None,
    columns: Columns = None,
    transform: Transform = None,
    prepare: Prepare = None,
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
    """Estimate for every pair of series, window in time or group in a file."""
    from service.cli.delivery import deliver

    over = only_given(combinations=combinations, window=window, groups=groups)
    if len(over) != 1:
        raise InputError("invalid_field", "Give one of --combinations, --window and --groups.")
    over |= only_given(step=step, expanding=expanding or None)
    chosen = read_settings(options, "--options") | only_given(methods=listed(methods), seed=seed)
    preparation = _preparation(prepare, columns, transform)
    files = Files.checked(reports, csv, table)
    run = runner(url, key, label, file).scan(model, read_input(file), preparation, chosen, over)
    deliver(run, as_json=as_json, files=files)


def preview(
    file: File,
    model: Annotated[str | None, typer.Option(help="Needed for matrix series: mecm.")] = None,
    columns: Columns = None,
    transform: Transform = None,
    prepare: Prepare = None,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Show how a file would be read, without running a job."""
    from service.cli import terminal

    preparation = _preparation(prepare, columns, transform)
    read = remote(url, key).preview if url else _preview_here
    found = read(model, read_input(file), preparation)
    (terminal.show_json if as_json else terminal.show_preview)(found)


def _preparation(
    prepare: list[str] | None, columns: list[str] | None, transform: str | None
) -> dict[str, Any]:
    shortcuts = only_given(columns=listed(columns), transform=transform)
    return read_settings(prepare, "--prepare") | shortcuts


def _preview_here(model: str | None, content: bytes, prepare: dict[str, Any]) -> dict[str, Any]:
    """Not in `Local`: loading the models takes several times as long as all the rest."""
    from service.intake import request as intake
    from worker.settings import load_settings

    matrix = False
    if model is not None:
        from service.cli.local import model_named

        matrix = model_named(model).matrix_valued
    upload = intake.Upload(json.dumps(prepare))
    data, _ = intake.read_request(content, upload, matrix=matrix, limits=load_settings())
    return intake.preview(data).model_dump(mode="json")


def remote(url: str, key: str | None, names: JobNames | None = None) -> "Remote":
    from service.cli.remote import Remote

    return Remote(url, key, names)


def runner(
    url: str | None, key: str | None, label: str | None, file: Path | None = None
) -> "Local | Remote":
    names = JobNames.checked(label, None if file in (None, Path("-")) else str(file))
    if url:
        return remote(url, key, names)
    from service.cli.local import Local

    return Local(names)

"""The `rankspan` command. Commands import what they need when they run, so --help is instant."""

import io
import os
import sys
from typing import Annotated

import typer

from core import __version__
from core.errors import RankspanError
from service.cli import analyses, jobs, servers, studies
from service.cli.exits import exit_code
from worker.processes import ONE_BLAS_THREAD

app = typer.Typer(
    help="How much structure do these time series have?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)
app.command(rich_help_panel="Get an answer")(analyses.estimate)
app.command(rich_help_panel="Get an answer")(analyses.scan)
app.command(rich_help_panel="Get an answer")(analyses.preview)
app.command(rich_help_panel="Get an answer")(studies.simulate)
app.add_typer(jobs.app, name="jobs", rich_help_panel="Get an answer")
for command in (servers.serve, servers.api, servers.worker):
    app.command(rich_help_panel="Run the service")(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"rankspan {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    pass


def main() -> None:
    # Before NumPy loads: one thread gives the same numbers here as on a worker.
    os.environ.update(ONE_BLAS_THREAD)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name must not crash a plain terminal.
    try:
        app()
    except RankspanError as error:
        from service.presenting.text import remark

        remark(f"rankspan: {error.message}")
        sys.exit(exit_code(error))

"""The `rankspan` command. Commands import what they need when they run, so --help is instant."""

import os
import sys

import typer

from core.errors import RankspanError
from service.cli import servers

app = typer.Typer(
    help="How much structure do these time series have?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (servers.serve, servers.api, servers.worker):
    app.command(rich_help_panel="Run the service")(command)


def main() -> None:
    # Before NumPy loads: one thread gives the same numbers here as on a worker.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    try:
        app()
    except RankspanError as error:
        print(f"rankspan: {error.message}", file=sys.stderr)
        sys.exit(1)

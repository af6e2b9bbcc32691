"""`rankspan jobs`: list, watch, cancel and delete a server's jobs."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli.arguments import AsJson, Key, Verbose, only_given
from service.cli.files import Files, Reports, TableName
from service.presenting.text import remark

if TYPE_CHECKING:
    from service.cli.remote import Remote

_LOCAL_SERVER = "http://127.0.0.1:8000"
_PAGE = 1_000

app = typer.Typer(help="List, watch, cancel and delete a server's jobs.")

Server = Annotated[
    str | None,
    typer.Option("--url", envvar="RANKSPAN_URL", help="The server.", show_default=_LOCAL_SERVER),
]
JobId = Annotated[str, typer.Argument(metavar="ID")]
Status = Annotated[
    str | None, typer.Option(help="queued, running, succeeded, failed or cancelled.")
]
Limit = Annotated[int, typer.Option(min=1, help="The most jobs to list.")]


@app.callback(invoke_without_command=True)
def by_default(
    context: typer.Context,
    status: Status = None,
    limit: Limit = 50,
    as_json: AsJson = False,
    url: Server = None,
    key: Key = None,
) -> None:
    if context.invoked_subcommand is None:
        list_jobs(status, limit, as_json, url, key)
    else:
        # Flags may stand before the subcommand as well as after it.
        given = only_given(status=status, url=url, key=key) | {"limit": limit, "as_json": as_json}
        context.default_map = {context.invoked_subcommand: given}


@app.command("list")
def list_jobs(
    status: Status = None,
    limit: Limit = 50,
    as_json: AsJson = False,
    url: Server = None,
    key: Key = None,
) -> None:
    """List jobs, newest first."""
    from service.cli import terminal

    server, cursor = _server(url, key), None
    jobs: list[dict[str, Any]] = []
    while len(jobs) < limit:
        query = only_given(status=status, cursor=cursor, limit=min(limit - len(jobs), _PAGE))
        page = server.call("GET", "/v1/jobs", params=query)
        jobs += page["jobs"]
        if (cursor := page["next_cursor"]) is None:
            break
    (terminal.show_json if as_json else terminal.show_jobs)({"jobs": jobs})


@app.command()
def watch(
    job_id: JobId,
    as_json: AsJson = False,
    verbose: Verbose = False,
    reports: Reports = None,
    table: TableName = None,
    url: Server = None,
    key: Key = None,
) -> None:
    """Follow a job to its end and show the result."""
    from service.cli.delivery import deliver
    from service.cli.remote import job_path

    files = Files.checked(reports, table=table)
    server = _server(url, key)
    run = server.follow(server.call("GET", job_path(job_id)))
    deliver(run, as_json=as_json, files=files, verbose=verbose)


@app.command()
def cancel(job_id: JobId, as_json: AsJson = False, url: Server = None, key: Key = None) -> None:
    """Stop a job. A study or a scan keeps what it has done."""
    from service.cli import terminal
    from service.cli.remote import job_path

    job = _server(url, key).call("POST", f"{job_path(job_id)}/cancel")
    if as_json:
        terminal.show_json(job)
    else:
        terminal.show_jobs({"jobs": [job]})


@app.command()
def delete(job_id: JobId, url: Server = None, key: Key = None) -> None:
    """Stop a job and remove it with its data."""
    from service.cli.remote import job_path

    _server(url, key).call("DELETE", job_path(job_id))
    remark(f"Deleted {job_id}.")


def _server(url: str | None, key: str | None) -> "Remote":
    from service.cli.remote import Remote

    return Remote(url or _LOCAL_SERVER, key)

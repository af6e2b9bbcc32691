"""Run a request on a server, and follow the job through short outages."""

import json
import time
import uuid
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import httpx

from core.errors import InputError, RankspanError
from service.cli.exits import ServerError
from service.cli.progress import progress_bar
from service.cli.run import Run
from service.presenting.naming import JobNames
from service.presenting.text import remark

if TYPE_CHECKING:
    from worker.study.like import Estimated

Values = dict[str, Any]

_OUTAGE_SECONDS = 120
_CALLER_AT_FAULT = {404, 413, 415, 422}
_TRY_AGAIN = {502, 503, 504}
_JSON = {"Content-Type": "application/json"}
_WAIT = {"Prefer": "wait=1"}


class Remote:
    def __init__(self, url: str, key: str | None, names: JobNames | None = None) -> None:
        """`names` go with the job that is submitted."""
        self._names = names or JobNames()
        try:
            base = httpx.URL(url if "://" in url else f"http://{url}")
            self._client = httpx.Client(
                base_url=base,
                headers={"Authorization": f"Bearer {key.strip()}"} if key else {},
                # Reading a large upload or drawing a report can take minutes.
                timeout=httpx.Timeout(360, connect=10),
                # A proxy from the environment could not reach this machine.
                trust_env=base.host not in ("localhost", "127.0.0.1", "::1"),
            )
        except (httpx.InvalidURL, ValueError):
            raise InputError("invalid_url", "The server's address or key is malformed.") from None
        self._address = str(base.copy_with(userinfo=b""))

    def estimate(self, model: str, content: bytes, prepare: Values, options: Values) -> Run:
        return self._upload("estimates", model, content, prepare=prepare, options=options)

    def scan(
        self, model: str, content: bytes, prepare: Values, options: Values, over: Values
    ) -> Run:
        return self._upload("scans", model, content, prepare=prepare, options=options, over=over)

    def _upload(self, route: str, model: str, content: bytes, **fields: Values) -> Run:
        form = {name: json.dumps(values) for name, values in fields.items()}
        form |= self._label
        path = f"/v1/{route}/{quote(model, safe='')}"
        try:
            return self._submit(
                path, data=form, files={"file": (self._names.file_name or "upload", content)}
            )
        except InputError as error:
            if error.code == "not_found":
                error.message = f"{self._address} has no model {model!r} for {route}."
            raise

    def preview(self, model: str | None, content: bytes, prepare: Values) -> Values:
        form, query = {"prepare": json.dumps(prepare)}, {"model": model} if model else {}
        return self.call("POST", "/v1/preview", params=query, data=form, files={"file": content})

    def simulate(self, spec: Values, like: "Estimated | None" = None) -> Run:
        body = json.dumps(_whole(spec, like) | self._label)
        return self._submit("/v1/simulations", _JSON, content=body)

    def preview_study(self, spec: Values, like: "Estimated | None" = None) -> Values:
        body = json.dumps(_whole(spec, like))
        return self.call("POST", "/v1/simulations/preview", headers=_JSON, content=body)

    def extend(self, job_id: str, body: Values) -> Run:
        path = f"{job_path(job_id)}/extend"
        return self._submit(path, _JSON, content=json.dumps(body | self._label))

    @property
    def _label(self) -> dict[str, str]:
        return {"label": self._names.label} if self._names.label else {}

    def _submit(self, path: str, headers: dict[str, str] | None = None, **body: Any) -> Run:
        # The key makes it safe to send again when an answer is lost.
        headers = {**(headers or {}), **_WAIT, "Idempotency-Key": uuid.uuid4().hex}
        return self.follow(self.call("POST", path, patience=5, headers=headers, **body))

    def follow(self, job: Values) -> Run:
        path = job_path(job["id"])
        try:
            with progress_bar(f"{job['model']} {job['id']}") as show:
                while job["status"] in ("queued", "running"):
                    show(job["progress"]["done"], job["progress"]["total"])
                    job = self.call("GET", path, patience=_OUTAGE_SECONDS, headers=_WAIT)
        except (KeyboardInterrupt, ServerError):
            where = f"{job['id']} --url {self._address}"
            remark(f"The job goes on: rankspan jobs watch {where} (or: jobs cancel).")
            raise
        error = job["error"] and RankspanError(job["error"]["code"], job["error"]["message"])
        if job.get("result") is None:
            raise error
        names = JobNames(job.get("label"), job.get("file_name"))
        return Run(job["result"], names, lambda: self._send("GET", f"{path}/report", 5).text, error)

    def call(self, method: str, path: str, *, patience: float = 0, **request: Any) -> Values:
        reply = self._send(method, path, patience, **request)
        try:
            values: Values = reply.json() if reply.content else {}
        except ValueError:
            raise self._stranger(reply) from None
        return values

    def _send(self, method: str, path: str, patience: float, **request: Any) -> httpx.Response:
        deadline = time.monotonic() + patience
        while True:
            try:
                reply = self._client.request(method, path, **request)
            except httpx.HTTPError as error:
                if time.monotonic() >= deadline:
                    reason = f" ({error})" if isinstance(error, httpx.ConnectError) else ""
                    message = f"No answer from {self._address}{reason}. Is rankspan running there?"
                    raise ServerError("unreachable", message) from None
            else:
                if reply.is_success:
                    return reply
                if reply.status_code not in _TRY_AGAIN or time.monotonic() >= deadline:
                    raise self._refusal(reply)
            time.sleep(1)

    def _refusal(self, reply: httpx.Response) -> RankspanError:
        is_problem = reply.headers.get("content-type", "").startswith("application/problem+json")
        problem = reply.json() if is_problem else {}
        # A gateway in front of the service may send a problem document of its own.
        if "code" not in problem or "detail" not in problem:
            return self._stranger(reply)
        if reply.status_code == httpx.codes.UNAUTHORIZED:
            return ServerError("unauthorized", "The server needs a valid key in RANKSPAN_API_KEY.")
        kind = InputError if reply.status_code in _CALLER_AT_FAULT else ServerError
        return kind(problem["code"], problem["detail"])

    def _stranger(self, reply: httpx.Response) -> ServerError:
        message = f"{self._address} did not answer like rankspan (HTTP {reply.status_code})."
        return ServerError("unexpected_answer", message)


def _whole(spec: Values, like: "Estimated | None") -> Values:
    """The server has no job for a result in a file, so the spec is made here."""
    if like is None:
        return spec
    from service.cli.local import study_plan

    plan = study_plan(spec, like)
    for note in plan.notes:
        remark(note.message)
    return plan.spec


def job_path(job_id: str) -> str:
    return f"/v1/jobs/{quote(job_id, safe='')}"
